// Package journal keeps what a partition needs to be taken over: its last
// checkpoint, and in order everything that has happened to it since.
package journal

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"time"

	"github.com/sdtw/sdtw/internal/labels"
	"github.com/sdtw/sdtw/internal/sample"
	"github.com/sdtw/sdtw/internal/watcher/detect"
	"github.com/sdtw/sdtw/messages"
)

// An entry is the format, one of these kinds, and then:
const (
	// For each sample, the length of its key as a varint (0 for the key before),
	// the key, the kind, and the time and the value in 8 bytes each.
	samplesEntry byte = iota + 1
	// The nanoseconds that have passed, in 8 bytes.
	tickEntry
	// A detect.Record.
	patternEntry
)

const (
	format      = 1
	sampleBytes = 1 + 8 + 8
)

var errDamaged = errors.New("a journal entry is damaged")

// Entry is one message of a journal. Only one of its fields is set.
type Entry struct {
	Samples []sample.Sample
	// Tick is time that has passed with every sample of it in the journal. A
	// partition has no other clock, so an outage is not taken for silence.
	Tick    time.Duration
	Pattern *detect.Record
}

func appendSample(entry []byte, s sample.Sample, previous labels.Key) []byte {
	if s.Key == previous {
		entry = append(entry, 0)
	} else {
		entry = append(binary.AppendUvarint(entry, uint64(len(s.Key))), s.Key...)
	}
	entry = binary.LittleEndian.AppendUint64(append(entry, byte(s.Kind)), uint64(s.Time))
	return binary.LittleEndian.AppendUint64(entry, math.Float64bits(s.Value))
}

// Decode reads an entry into e, whose samples' room it uses again. Their keys
// share one string, so a key that is to be kept should be cloned.
func (e *Entry) Decode(data []byte) error {
	*e = Entry{Samples: e.Samples[:0]}
	switch {
	case len(data) < 2:
	case data[0] > format:
		return fmt.Errorf("a journal entry was %w", messages.ErrNewerFormat)
	case data[1] == samplesEntry:
		return e.decodeSamples(data[2:])
	case data[1] == tickEntry && len(data) == 2+8:
		e.Tick = time.Duration(binary.LittleEndian.Uint64(data[2:]))
		if e.Tick > 0 && e.Tick <= time.Hour {
			return nil
		}
	case data[1] == patternEntry:
		record, err := detect.DecodeRecord(data[2:])
		e.Pattern = &record
		return err
	}
	return errDamaged
}

func (e *Entry) decodeSamples(data []byte) error {
	var s sample.Sample
	for text, at := string(data), 0; at < len(data); at += sampleBytes {
		length, n := binary.Uvarint(data[at:])
		at += n
		if n <= 0 || length > uint64(len(data)) || len(data)-at-int(length) < sampleBytes {
			return errDamaged
		}
		if length > 0 {
			s.Key = labels.Key(text[at : at+int(length)])
			at += int(length)
		}
		s.Kind, s.Time = sample.Kind(data[at]), int64(binary.LittleEndian.Uint64(data[at+1:]))
		s.Value = math.Float64frombits(binary.LittleEndian.Uint64(data[at+9:]))
		if s.Key == "" || s.Kind > sample.Stale || s.Time < 0 || s.Time > sample.MaxTime || !(math.Abs(s.Value) <= sample.MaxValue) {
			return errDamaged
		}
		e.Samples = append(e.Samples, s)
	}
	return nil
}
