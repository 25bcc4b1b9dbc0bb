package cli

import (
	"cmp"

	"github.com/sdtw/sdtw/internal/daemon"
	"github.com/sdtw/sdtw/messages"
	"github.com/sdtw/sdtw/pkg/band"
	"github.com/sdtw/sdtw/pkg/match"
)

// groupCommands are the commands for groups of series.
type groupCommands struct {
	Cluster clusterCmd `cmd:"" help:"Group series by shape, and point out those that fit no group." example:"sdtw cluster metrics.csv --normalize z --plot groups.svg"`
	Average averageCmd `cmd:"" help:"Average series along their warp paths, as for a pattern." example:"sdtw average incidents/ --normalize z -o json"`
	Align   alignCmd   `cmd:"" help:"Print two series side by side on their warp path." example:"sdtw align monday.csv tuesday.csv"`
}

// checkExactOptions is checkOptions for a command whose band is full by default.
func checkExactOptions(o *messages.Options, command string) (match.Options, error) {
	if o.Band == "" && o.Radius != "" {
		return match.Options{}, daemon.Misuse("%s is exact unless --band names another band, so --radius needs one", command)
	}
	o.Band = cmp.Or(o.Band, string(band.Full))
	return checkOptions(o)
}
