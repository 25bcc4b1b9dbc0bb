// Package influx reads samples from Influx line protocol, as Telegraf sends it.
package influx

import (
	"bytes"
	"slices"

	"github.com/influxdata/line-protocol/v2/lineprotocol"

	"github.com/sdtw/sdtw/internal/labels"
	"github.com/sdtw/sdtw/internal/sample"
)

// Read adds a sample named <measurement>_<field> for each field of each
// line. A bad line does not spoil the others.
func Read(b *sample.Batch, body []byte) {
	var l line
	for d := lineprotocol.NewDecoderWithBytes(body); d.Next(); {
		if err := l.read(d); err != nil {
			b.Refuse(max(len(l.fields), 1), err)
			continue
		}
		at, err := d.Time(lineprotocol.Nanosecond, b.Arrived)
		if err != nil {
			b.Refuse(len(l.fields), err)
			continue
		}
		for _, f := range l.fields {
			if f.text {
				b.Dropped[sample.Unsupported]++
			} else if key, err := labels.NewKey(slices.Concat(l.prefix, f.name), l.tags); err != nil {
				b.Refuse(1, err)
			} else {
				b.Add(key, at, f.value, sample.Untyped)
			}
		}
	}
}

// line is copied out of the decoder, whose slices last only until its next call.
type line struct {
	prefix []byte
	tags   []labels.Pair
	fields []field
}

type field struct {
	name  []byte
	value float64
	text  bool
}

func (l *line) read(d *lineprotocol.Decoder) error {
	l.tags, l.fields = l.tags[:0], l.fields[:0]
	measurement, err := d.Measurement()
	if err != nil {
		return err
	}
	l.prefix = append(append(l.prefix[:0], measurement...), '_')
	for {
		name, value, err := d.NextTag()
		if err != nil {
			return err
		}
		if name == nil {
			break
		}
		l.tags = append(l.tags, labels.Pair{Name: bytes.Clone(name), Value: bytes.Clone(value)})
	}
	// Checked before the fields, each of which would repeat the work.
	if _, err := labels.NewKey(l.prefix, l.tags); err != nil {
		return err
	}
	for {
		name, value, err := d.NextField()
		if err != nil || name == nil {
			return err
		}
		f := field{name: bytes.Clone(name)}
		switch value.Kind() {
		case lineprotocol.Float:
			f.value = value.FloatV()
		case lineprotocol.Int:
			f.value = float64(value.IntV())
		case lineprotocol.Uint:
			f.value = float64(value.UintV())
		case lineprotocol.Bool:
			if value.BoolV() {
				f.value = 1
			}
		default:
			f.text = true
		}
		l.fields = append(l.fields, f)
	}
}
