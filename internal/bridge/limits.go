package bridge

import "github.com/sdtw/sdtw/messages"

// Limits bound one message. A limit of 0 is none. The tags make them flags.
type Limits struct {
	MaxPoints     int `default:"4000000" help:"Most points in a channel of a series."`
	MaxChannels   int `default:"4096" help:"Most channels in a series."`
	MaxMessageMiB int `name:"max-message-mib" default:"512" help:"Largest message that comes through the Object Store, in MiB."`
}

// Shape refuses a series with too many points or channels.
func (l Limits) Shape(channels [][]float64) *messages.Error {
	if refusal := Exceeds("channels", len(channels), l.MaxChannels, "--max-channels"); refusal != nil {
		return refusal
	}
	for _, c := range channels {
		if refusal := Exceeds("points", len(c), l.MaxPoints, "--max-points"); refusal != nil {
			return refusal
		}
	}
	return nil
}

// Size refuses an object that is too large.
func (l Limits) Size(bytes uint64) error {
	if refusal := Exceeds("MiB", int((bytes+1<<20-1)>>20), l.MaxMessageMiB, "--max-message-mib"); refusal != nil {
		return refusal
	}
	return nil
}

// Exceeds returns the refusal for a count past its limit, or nil.
func Exceeds[T int | float64](unit string, count, limit T, flag string) *messages.Error {
	if limit <= 0 || count <= limit {
		return nil
	}
	return messages.Errorf(messages.TooLarge, "%v %s is over the limit of %v; %s raises it", count, unit, limit, flag)
}
