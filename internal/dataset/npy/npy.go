// Package npy reads NumPy's .npy format.
package npy

import (
	"bufio"
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/sdtw/sdtw/internal/dataset/series"
	"github.com/sdtw/sdtw/internal/dataset/table"
	"github.com/sdtw/sdtw/internal/dataset/text"
)

// Magic starts every .npy file.
const Magic = "\x93NUMPY"

var errHeader = errors.New("the .npy header is damaged")

// header describes a NumPy array.
type header struct {
	kind      byte // f, i, u or b
	size      int  // of an element, in bytes
	bigEndian bool
	fortran   bool // the first axis varies fastest
	shape     []int
}

// Read reads one array of one, two or three axes.
func Read(src *series.Source, r *bufio.Reader) error {
	h, err := readHeader(r)
	if err != nil {
		return err
	}
	count := 1
	for _, n := range h.shape {
		count = min(count, src.Budget.Left+1, 1<<31) * n // saturates, so that the budget refuses it
	}
	if count == 0 {
		return series.ErrNoValues
	}
	if err := src.Budget.Spend(count); err != nil {
		return err
	}
	values, err := h.readValues(r, count)
	if err != nil {
		return err
	}
	switch {
	case len(h.shape) == 3:
		return cmp.Or(src.CheckNotTable("an array of three axes"), add3D(src, h, values))
	case len(h.shape) == 1, h.shape[1] == 1:
		return cmp.Or(src.CheckNotTable("an array of one series"), src.Add(series.Series{ID: src.Stem, Channels: [][]float64{values}}))
	}
	if err := src.Budget.Spend(3 * h.shape[0]); err != nil {
		return err
	}
	strides := h.strides()
	rows := make([][]float64, h.shape[0])
	for i := range rows {
		rows[i] = strided(values[i*strides[0]:], h.shape[1], strides[1])
	}
	if err := table.AddMatrix(src, rows); err != nil {
		return fmt.Errorf("array of %d by %d: %w", h.shape[0], h.shape[1], err)
	}
	return nil
}

func readHeader(r io.Reader) (h header, err error) {
	var lead [len(Magic) + 2]byte
	var size [4]byte
	if _, err := io.ReadFull(r, lead[:]); err != nil {
		return h, errHeader
	}
	version := int(lead[len(Magic)])
	if version < 1 || version > 3 {
		return h, fmt.Errorf("version %d of the .npy format is not known", version)
	}
	_, err = io.ReadFull(r, size[:min(2*version, 4)])
	length := binary.LittleEndian.Uint32(size[:])
	if err != nil || length > 1<<20 {
		return h, errHeader
	}
	dict := make([]byte, length)
	if _, err := io.ReadFull(r, dict); err != nil {
		return h, errHeader
	}
	return h, h.parse(text.RemoveChars(string(dict), ` '"L`)) // Python 2 wrote 40 as 40L
}

// parse reads {descr:<f4,fortran_order:False,shape:(40,100,2),}.
func (h *header) parse(dict string) error {
	field := func(start, ends string) string {
		_, rest, _ := strings.Cut(dict, start)
		return rest[:max(0, strings.IndexAny(rest, ends))]
	}
	descr, order := field("descr:", ",}"), field("fortran_order:", ",}")
	if descr == "" || order != "True" && order != "False" {
		return errHeader
	}
	switch descr[1:] {
	case "f2", "f4", "f8", "i1", "i2", "i4", "i8", "u1", "u2", "u4", "u8", "b1":
	default:
		return fmt.Errorf("the array's type %s is not a plain number; save it as array.astype(float)", text.Quote(descr))
	}
	h.kind, h.size, h.bigEndian, h.fortran = descr[1], int(descr[2]-'0'), descr[0] == '>', order == "True"
	for size := range strings.FieldsFuncSeq(field("shape:(", ")"), func(r rune) bool { return r == ',' }) {
		n, err := strconv.ParseUint(size, 10, 31)
		if err != nil {
			return errHeader
		}
		h.shape = append(h.shape, int(n))
	}
	if len(h.shape) < 1 || len(h.shape) > 3 {
		return fmt.Errorf("the array has %d axes; a set of series has one, two or three", len(h.shape))
	}
	return nil
}

// readValues allocates as the data arrives, since the header may promise more than there is.
func (h *header) readValues(r *bufio.Reader, count int) ([]float64, error) {
	var values []float64
	block := make([]byte, 32<<10)
	for len(values) < count {
		n, err := io.ReadFull(r, block[:min(len(block), (count-len(values))*h.size)])
		if err != nil {
			return nil, fmt.Errorf("the array ends after %d of its %d values", len(values)+n/h.size, count)
		}
		if cap(values)-len(values) < n/h.size {
			values = slices.Grow(values, min(count-len(values), len(values)+n/h.size))
		}
		for element := range slices.Chunk(block[:n], h.size) {
			v := h.value(element)
			if math.IsInf(v, 0) {
				return nil, fmt.Errorf("value %d of the array is infinite", len(values)+1)
			}
			values = append(values, v)
		}
	}
	if _, err := r.ReadByte(); err == nil {
		return nil, errors.New("more data follows the array; save one array in a file")
	}
	return values, nil
}

func (h *header) value(element []byte) float64 {
	if h.bigEndian {
		slices.Reverse(element)
	}
	var word [8]byte
	copy(word[:], element)
	bits := binary.LittleEndian.Uint64(word[:])
	switch unused := 64 - 8*h.size; {
	case h.kind == 'i':
		return float64(int64(bits) << unused >> unused)
	case h.kind != 'f':
		return float64(bits)
	case h.size == 8:
		return math.Float64frombits(bits)
	case h.size == 4:
		return float64(math.Float32frombits(uint32(bits)))
	}
	return Half(uint16(bits))
}

// Half decodes half precision, which is single precision with a smaller bias.
func Half(bits uint16) float64 {
	single := uint32(bits&0x8000)<<16 | uint32(bits&0x7fff)<<13
	if bits&0x7c00 == 0x7c00 {
		single |= 0xff << 23
	}
	return float64(math.Float32frombits(single)) * 0x1p112
}

func (h *header) strides() []int {
	strides, stride := make([]int, len(h.shape)), 1
	for i := range strides {
		if !h.fortran {
			i = len(strides) - 1 - i
		}
		strides[i], stride = stride, stride*h.shape[i]
	}
	return strides
}

func strided(values []float64, n, stride int) []float64 {
	if stride == 1 {
		return values[:n:n]
	}
	picked := make([]float64, n)
	for i := range picked {
		picked[i] = values[i*stride]
	}
	return picked
}

// add3D reads a series from each plane. tslearn puts time before the
// channels, and aeon and sktime after them.
func add3D(src *series.Source, h header, values []float64) error {
	const clearly = 4 // times as many steps as channels
	steps, channels := 1, 2
	switch a, b := h.shape[1], h.shape[2]; {
	case b == 1, a > 1 && src.Layout == series.Columns:
	case a == 1, src.Layout == series.Rows:
		steps, channels = 2, 1
	case max(a, b) < clearly*min(a, b):
		return fmt.Errorf("in an array of %d by %d by %d, either of the last axes may be time; "+
			"pass --layout columns for (series, time, channel) or --layout rows for (series, channel, time)", h.shape[0], a, b)
	default:
		if b > a {
			steps, channels = 2, 1
		}
		src.Note(fmt.Sprintf("the longer axis is taken for time: %d channels of %d points; --layout columns or rows says where the channels are",
			h.shape[channels], h.shape[steps]))
	}
	strides := h.strides()
	for i := range h.shape[0] {
		if err := src.Budget.Spend(3 * h.shape[channels]); err != nil {
			return err
		}
		s := series.Series{ID: src.NextID()}
		for c := range h.shape[channels] {
			s.Channels = append(s.Channels, strided(values[i*strides[0]+c*strides[channels]:], h.shape[steps], strides[steps]))
		}
		if err := src.Add(s); err != nil {
			return err
		}
	}
	return nil
}
