package subsequence

import (
	"encoding/binary"
	"errors"
	"math"
)

// stateFormat is the first number of a saved Detector. docs/formats.md gives the rest.
const stateFormat = 1

// AppendState appends all that a Detector knows which its stream's samples do not show.
func (d *Detector) AppendState(b []byte) []byte {
	b = appendNumbers(b, stateFormat, d.count, d.count-d.next, d.next-d.first)
	for _, o := range d.held {
		b = appendNumbers(b, d.next-o.End, o.End-o.Start)
		b = binary.AppendUvarint(b, math.Float64bits(o.Distance))
	}
	return b
}

func appendNumbers(b []byte, numbers ...int) []byte {
	for _, n := range numbers {
		b = binary.AppendUvarint(b, uint64(n))
	}
	return b
}

var errState = errors.New("the detector's state is damaged, or of a newer format")

// ResumeDetector goes on from what AppendState wrote.
func ResumeDetector(r *Rule, state []byte) (Detector, error) {
	damaged := false
	read := func(most uint64) uint64 {
		n, size := binary.Uvarint(state)
		if size <= 0 || n > most {
			damaged, state = true, nil
			return 0
		}
		state = state[size:]
		return n
	}
	format := read(stateFormat)
	d := Detector{rule: r, count: int(read(math.MaxInt / 2))}
	d.next = d.count - int(read(uint64(d.count)))
	d.first = d.next - int(read(uint64(d.next)))
	for len(state) > 0 {
		end := d.next - int(read(uint64(d.next-d.first)))
		start := end - int(read(uint64(end-d.first)))
		d.held = append(d.held, Occurrence{start, end, math.Float64frombits(read(math.Float64bits(math.MaxFloat64)))})
		damaged = damaged || end == d.next
	}
	if damaged || format != stateFormat {
		return Detector{}, errState
	}
	return d, nil
}
