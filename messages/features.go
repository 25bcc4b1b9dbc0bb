package messages

import (
	"bytes"
	"slices"
	"strconv"

	"github.com/go-json-experiment/json"
)

// Summary identifies one revision of a stored series.
type Summary struct {
	Format     int    `json:"format"`
	ID         string `json:"id"`
	Collection string `json:"collection"`
	// Revision is the sequence number that JetStream gave the [Series].
	Revision uint64 `json:"revision"`
	// Deleted marks a tombstone, which keeps older revisions from coming back.
	Deleted bool `json:"deleted,omitzero"`
	// Length counts the samples of one channel after trimming.
	Length       int `json:"length"`
	ChannelCount int `json:"channel_count"`
	// Filled counts the inner gaps that were filled.
	Filled int `json:"filled"`
}

// Features is a stored series with its salient features.
type Features struct {
	Summary
	// Trimmed counts the gaps cut from the start: sample i here was sample
	// i+Trimmed of the series sent.
	Trimmed int `json:"trimmed,omitzero"`
	Metadata
	Settings Settings  `json:"settings,omitzero"`
	Features []Feature `json:"features,omitzero"`
	// Data is trimmed and filled, so it has no gaps.
	Data
	// Object names the object that holds the rest of this message.
	Object string `json:"object,omitzero"`
}

// Decode reads JSON over f, leniently.
func (f *Features) Decode(data []byte) error {
	decode := func(data []byte) error { return decodeOutput(data, f, &f.Format) }
	if head, list := cutLast(data, "features"); !list.failed {
		features := list.features()
		list.expect(`],"values":[`)
		if values := list.values(); list.endsWith("]}") && decode(head) == nil {
			f.Features, f.Values = features, values
			return nil
		}
	}
	return decodeValuesLast(data, &f.Data, decode)
}

// DecodeWithoutFeatures is Decode for a reader that wants only the series. It
// leaves f.Features nil, and saves the time to read them.
func (f *Features) DecodeWithoutFeatures(data []byte) error {
	head, list, _ := bytes.Cut(data, []byte(`,"features":[{"position":`))
	_, tail, _ := bytes.Cut(list, []byte("}]"))
	if s := (scanner{rest: tail}); s.skip(`,"values":[`) {
		if values := s.values(); s.endsWith("]}") && decodeOutput(append(slices.Clip(head), '}'), f, &f.Format) == nil {
			f.Features, f.Values = nil, values
			return nil
		}
	}
	err := f.Decode(data)
	f.Features = nil
	return err
}

// Encode writes the JSON of f, faster than a general encoder does.
func (f *Features) Encode() ([]byte, error) {
	head := *f
	head.Features, head.Values = nil, nil
	b, err := json.Marshal(&head, json.Deterministic(true))
	if err != nil {
		return nil, err
	}
	if f.Features != nil {
		b = slices.Grow(b[:len(b)-1], usualFeature*len(f.Features)+usualValue*(len(f.Values)+3))
		b = append(b, `,"features":[`...)
		for i := range f.Features {
			if i > 0 {
				b = append(b, ',')
			}
			b = f.Features[i].appendJSON(b)
		}
		b = append(b, "]}"...)
	}
	return addValues(b, f.Values)
}

// Settings are those with which features were extracted.
type Settings struct {
	Octaves         int     `json:"octaves"`
	MinOctaveLength int     `json:"min_octave_length"`
	Levels          int     `json:"levels"`
	Sigma           float64 `json:"sigma"`
	Epsilon         float64 `json:"epsilon"`
	Bins            int     `json:"bins"`
	Keep            int     `json:"keep"`
}

// Feature is one keypoint of the z-normalised series.
type Feature struct {
	Position   int        `json:"position"`
	Channel    int        `json:"channel,omitzero"`
	Scale      float32    `json:"scale"`
	Amplitude  float32    `json:"amplitude"`
	Strength   float32    `json:"strength"`
	Descriptor Descriptor `json:"descriptor"`
}

func (f *Feature) appendJSON(b []byte) []byte {
	b = strconv.AppendInt(append(b, `{"position":`...), int64(f.Position), 10)
	if f.Channel != 0 {
		b = strconv.AppendInt(append(b, `,"channel":`...), int64(f.Channel), 10)
	}
	b = appendFloat32(append(b, `,"scale":`...), f.Scale)
	b = appendFloat32(append(b, `,"amplitude":`...), f.Amplitude)
	b = appendFloat32(append(b, `,"strength":`...), f.Strength)
	return append(f.Descriptor.appendJSON(append(b, `,"descriptor":`...)), '}')
}
