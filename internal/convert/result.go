package convert

import (
	"errors"
	"strings"

	"github.com/sdtw/sdtw/messages"
	"github.com/sdtw/sdtw/pkg/match"
)

// Match returns a match for the wire, less what only the caller knows of its target.
func Match(m match.Match, o *match.Options) messages.Match {
	out := messages.Match{
		Index: m.Index, Distance: m.Distance, Score: m.Score, Exact: m.Exact, Band: string(m.Band), Cells: m.Cells,
		Path: m.Path, Mirrored: m.Mirrored,
	}
	if m.Exact || m.LowerBound > 0 {
		out.LowerBound = new(m.LowerBound)
	}
	if o.OpenBegin || o.OpenEnd {
		out.Start, out.End = new(m.Start), new(m.End)
	}
	return out
}

// Error turns the library's errors about a series or about options into a
// *messages.Error, whose code stands for their first words. Others pass unchanged.
func Error(err error) error {
	for code, kind := range map[messages.Code]error{messages.InvalidSeries: match.ErrInvalidSeries, messages.InvalidRequest: match.ErrInvalidOptions} {
		if errors.Is(err, kind) {
			return messages.Errorf(code, "%s", strings.TrimPrefix(err.Error(), kind.Error()+": "))
		}
	}
	return err
}
