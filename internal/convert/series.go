// Package convert turns wire messages into the library's types and back. It is the
// one place where a field of the one meets that of the other.
package convert

import (
	"cmp"

	"github.com/sdtw/sdtw/internal/limits"
	"github.com/sdtw/sdtw/messages"
	"github.com/sdtw/sdtw/pkg/features"
	"github.com/sdtw/sdtw/pkg/match"
)

// Prepare trims, fills and checks a series from a body that is within its limits.
// Its error is a *messages.Error.
func Prepare(d messages.Data, settings features.Settings, limit limits.Message) (*match.Series, error) {
	channels, values := d.Samples(), 0
	for _, c := range channels {
		values += len(c)
	}
	if err := limit.Features(values, settings); err != nil {
		return nil, err
	}
	series, err := match.PrepareWith(settings, channels...)
	if err != nil {
		return nil, Error(err)
	}
	return series, nil
}

// Extract makes the features message of a prepared series.
func Extract(in *messages.Series, revision uint64, series *match.Series, settings features.Settings) messages.Features {
	out := ValuesOnly(in, revision, series)
	// The series would keep a copy of them. It has checked all that Extract could refuse.
	found, _ := features.Extract(settings, series.Channels()...)
	out.Settings, out.Features = messages.Settings(settings), make([]messages.Feature, len(found))
	for i, f := range found {
		out.Features[i] = messages.Feature{
			Position: f.Position, Channel: f.Channel, Scale: f.Scale,
			Amplitude: f.Amplitude, Strength: f.Strength, Descriptor: f.Descriptor,
		}
	}
	return out
}

// ValuesOnly is Extract without the features. Its settings are nobody's, so Restore has them made when needed.
func ValuesOnly(in *messages.Series, revision uint64, series *match.Series) messages.Features {
	out := messages.Features{Summary: Identify(in, revision), Trimmed: series.Trimmed(), Metadata: in.Metadata, Data: messages.NewData(series.Channels()...)}
	out.Length, out.ChannelCount, out.Filled = series.Len(), len(series.Channels()), series.Filled()
	return out
}

// Identify names a revision of a series. For a delete, that is the whole tombstone.
func Identify(in *messages.Series, revision uint64) messages.Summary {
	return messages.Summary{
		Format: messages.Format, ID: in.ID, Collection: cmp.Or(in.Collection, messages.Default),
		Revision: revision, Deleted: in.Delete,
	}
}

// Restore is the reverse of Extract. Features made with other settings would not
// match ours, so they are made again from the values when needed, as are
// absent ones.
func Restore(stored *messages.Features, settings features.Settings) (*match.Series, error) {
	if features.Settings(stored.Settings) != settings || stored.Features == nil {
		return match.PrepareWith(settings, stored.Samples()...)
	}
	found := make([]features.Feature, len(stored.Features))
	for i, f := range stored.Features {
		found[i] = features.Feature{
			Position: f.Position, Channel: f.Channel, Scale: f.Scale,
			Amplitude: f.Amplitude, Strength: f.Strength, Descriptor: f.Descriptor,
		}
	}
	return match.Restore(settings, found, stored.Samples()...)
}
