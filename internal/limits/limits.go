// Package limits bounds what one message may ask of a service. Each refusal is a
// *messages.Error that names the flag to raise.
package limits

import (
	"cmp"

	"github.com/sdtw/sdtw/messages"
	"github.com/sdtw/sdtw/pkg/features"
)

// Message bounds any message. A limit of 0 is none. The tags make them flags.
type Message struct {
	MaxPoints        int `default:"4000000" help:"Most points in a channel of a series."`
	MaxChannels      int `default:"4096" help:"Most channels in a series."`
	MaxFeaturePoints int `default:"250000" help:"Most points, over all channels, in a series whose every feature is kept, as with --keep 0 or --preset paper."`
	MaxNesting       int `default:"32" help:"Most levels of JSON in a message."`
	MaxMessageMiB    int `name:"max-message-mib" default:"512" help:"Largest message that comes through the Object Store, in MiB."`
}

// DefaultMaxPoints is the default that the tag above gives.
const DefaultMaxPoints = 4_000_000

// Request is the limits that only a request has.
type Request struct {
	MaxTargets   int     `default:"1000000" help:"Most targets that a request may list."`
	MaxCells     float64 `default:"1e14" help:"Most cells in all the grids of a request, whatever its band."`
	MaxPathSteps int     `default:"10000000" help:"Most points in all the pairs whose paths a request returns."`
}

// decoderNesting is the depth at which the JSON decoder gives up by itself.
const decoderNesting = 10_000

// Body refuses a body that is past a limit, without decoding it.
func (l Message) Body(body []byte, r Request) error {
	deepest := decoderNesting
	if l.MaxNesting > 0 {
		deepest = min(deepest, l.MaxNesting)
	}
	c := messages.Measure(body, deepest)
	return cmp.Or(
		exceeds("levels of nesting", c.Nesting, l.MaxNesting, "--max-nesting"),
		l.Points(c.Points),
		exceeds("channels", c.Channels, l.MaxChannels, "--max-channels"),
		exceeds("targets", c.Targets, r.MaxTargets, "--max-targets"),
		r.Cells(float64(c.QueryPoints)*float64(c.TargetPoints)))
}

// Points refuses a series that is too long.
func (l Message) Points(points int) error {
	return exceeds("points", points, l.MaxPoints, "--max-points")
}

// Features refuses a series of that many values if it would have too many
// features. Where all are kept, they outweigh the values some 200 times.
func (l Message) Features(values int, settings features.Settings) error {
	if settings.Keep > 0 {
		return nil
	}
	return exceeds("points with every feature kept", values, l.MaxFeaturePoints, "--max-feature-points")
}

// Object refuses an object that is too large.
func (l Message) Object(bytes uint64) error {
	return exceeds("MiB", int((min(bytes, 1<<50)+1<<20-1)>>20), l.MaxMessageMiB, "--max-message-mib")
}

// Cells refuses a request whose grids are too large.
func (r Request) Cells(cells float64) error {
	return exceeds("cells", cells, r.MaxCells, "--max-cells")
}

// PathSteps refuses a request whose paths could be too long.
func (r Request) PathSteps(steps int) error {
	return exceeds("steps of paths", steps, r.MaxPathSteps, "--max-path-steps")
}

func exceeds[T int | float64](unit string, count, limit T, flag string) error {
	if limit <= 0 || count <= limit {
		return nil
	}
	return messages.Errorf(messages.TooLarge, "%v %s is over the limit of %v; %s raises it", count, unit, limit, flag)
}
