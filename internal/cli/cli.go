// Package cli is the command sdtw.
//
// Each of its commands is a struct of kong flags with a method
//
//	Run(context.Context, *daemon.Console) error
//
// and a field in commands. It embeds the groups of flags that it needs.
package cli

import (
	"github.com/alecthomas/kong"

	"github.com/sdtw/sdtw/internal/daemon"
)

// Program returns sdtw, ready for one run.
func Program() daemon.Program {
	return daemon.Program{
		Name: "sdtw", About: "Compare time series by shape, with salient-feature dynamic time warping.",
		Flags: new(commands), Options: []kong.Option{radiusMapper, kong.PostBuild(omitFlags)}, Complete: complete,
	}
}

type commands struct {
	Compare  compareCmd  `cmd:"" help:"Print the distance of every pair of series." example:"sdtw compare metrics.csv --normalize z"`
	Search   searchCmd   `cmd:"" help:"Find the series nearest to each query." example:"sdtw search incident.csv --in metrics.csv -k 3"`
	Find     findCmd     `cmd:"" help:"Find where a shape occurs inside long series." example:"sdtw find cpu.csv --from 2026-01-31T14:00 --to 2026-01-31T15:30 --in history.csv"`
	Related  relatedCmd  `cmd:"" help:"Find what moved with a metric at the time." example:"sdtw related latency.csv --from 2026-01-31T14:00 --to 2026-01-31T16:00 --in metrics.csv"`
	Cluster  clusterCmd  `cmd:"" help:"Group series by shape, and point out those that fit no group." example:"sdtw cluster metrics.csv --normalize z --plot groups.svg"`
	Average  averageCmd  `cmd:"" help:"Average series along their warp paths, as for a pattern." example:"sdtw average incidents/ --normalize z -o json"`
	Align    alignCmd    `cmd:"" help:"Print two series side by side on their warp path." example:"sdtw align monday.csv tuesday.csv"`
	Eval     evalCmd     `cmd:"" help:"Measure each band's accuracy and time against exact DTW." example:"sdtw eval Trace_TRAIN.tsv --test Trace_TEST.tsv"`
	Plot     plotCmd     `cmd:"" help:"Draw why two series match." example:"sdtw plot metrics.csv --out pair.svg"`
	Inspect  inspectCmd  `cmd:"" help:"Show the series that a file gives, and the flags that would say so outright." example:"sdtw inspect export.csv"`
	Put      putCmd      `cmd:"" help:"Store series in a deployment." example:"sdtw put metrics.csv --collection hosts"`
	Ls       lsCmd       `cmd:"" help:"List stored series." example:"sdtw ls --collection hosts"`
	Get      getCmd      `cmd:"" help:"Print a stored series." example:"sdtw get web-1 --collection hosts -o csv"`
	Rm       rmCmd       `cmd:"" help:"Delete stored series." example:"sdtw rm web-1 web-2 --collection hosts"`
	Watch    watchCmd    `cmd:"" help:"Watch live metrics for shapes, and show the detections."`
	Status   statusCmd   `cmd:"" help:"Show a deployment's workers, backlog and stored series." example:"sdtw status --nats nats://127.0.0.1:4222"`
	Rejected rejectedCmd `cmd:"" help:"List and replay rejected messages."`
	Web      webCmd      `cmd:"" service:"" help:"Serve a page on which to drag over a shape, find it and watch for it, and an HTTP API." example:"sdtw web metrics.csv"`
	Serve    serveCmd    `cmd:"" service:"" help:"Run a NATS server with an extractor, a matcher and a watcher." example:"sdtw serve --data data --http 127.0.0.1:8080"`

	Completion completionCmd `cmd:"" help:"Print a script that completes commands and flags in a shell." example:"sdtw completion bash > ~/.local/share/bash-completion/completions/sdtw"`
}
