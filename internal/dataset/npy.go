package dataset

import (
	"bufio"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"
	"strings"
)

const npyMagic = "\x93NUMPY"

var errNPYHeader = errors.New("the .npy header is damaged")

// npyHeader describes a NumPy array.
type npyHeader struct {
	kind      byte // f, i, u or b
	size      int  // of an element, in bytes
	bigEndian bool
	fortran   bool // the first axis varies fastest
	shape     []int
}

func readNPY(src *source, r *bufio.Reader) error {
	h, err := readNPYHeader(r)
	if err != nil {
		return err
	}
	count := 1
	for _, n := range h.shape {
		count = min(count, src.budget.left+1, 1<<31) * n // saturates, so that the budget refuses it
	}
	if count == 0 {
		return errNoValues
	}
	if err := src.budget.spend(count); err != nil {
		return err
	}
	values, err := h.readValues(r, count)
	if err != nil {
		return err
	}
	switch {
	case len(h.shape) == 3:
		return addCube(src, h, values)
	case len(h.shape) == 1, h.shape[1] == 1:
		return src.add(Series{ID: src.stem, Channels: [][]float64{values}})
	}
	if err := src.budget.spend(3 * h.shape[0]); err != nil {
		return err
	}
	strides := h.strides()
	rows := make([][]float64, h.shape[0])
	for i := range rows {
		rows[i] = strided(values[i*strides[0]:], h.shape[1], strides[1])
	}
	if err := addMatrix(src, rows); err != nil {
		return fmt.Errorf("array of %d by %d: %w", h.shape[0], h.shape[1], err)
	}
	return nil
}

func readNPYHeader(r io.Reader) (h npyHeader, err error) {
	var lead [len(npyMagic) + 2]byte
	var size [4]byte
	if _, err := io.ReadFull(r, lead[:]); err != nil {
		return h, errNPYHeader
	}
	version := int(lead[len(npyMagic)])
	if version < 1 || version > 3 {
		return h, fmt.Errorf("version %d of the .npy format is not known", version)
	}
	_, err = io.ReadFull(r, size[:min(2*version, 4)])
	length := binary.LittleEndian.Uint32(size[:])
	if err != nil || length > 1<<20 {
		return h, errNPYHeader
	}
	text := make([]byte, length)
	if _, err := io.ReadFull(r, text); err != nil {
		return h, errNPYHeader
	}
	return h, h.parse(without(string(text), ` '"L`)) // Python 2 wrote 40 as 40L
}

// parse reads {descr:<f4,fortran_order:False,shape:(40,100,2),}.
func (h *npyHeader) parse(text string) error {
	field := func(start, ends string) string {
		_, rest, _ := strings.Cut(text, start)
		return rest[:max(0, strings.IndexAny(rest, ends))]
	}
	descr, order := field("descr:", ",}"), field("fortran_order:", ",}")
	if descr == "" || order != "True" && order != "False" {
		return errNPYHeader
	}
	switch descr[1:] {
	case "f2", "f4", "f8", "i1", "i2", "i4", "i8", "u1", "u2", "u4", "u8", "b1":
	default:
		return fmt.Errorf("the array's type %s is not a plain number; save it as array.astype(float)", show(descr))
	}
	h.kind, h.size, h.bigEndian, h.fortran = descr[1], int(descr[2]-'0'), descr[0] == '>', order == "True"
	for size := range strings.FieldsFuncSeq(field("shape:(", ")"), func(r rune) bool { return r == ',' }) {
		n, err := strconv.ParseUint(size, 10, 31)
		if err != nil {
			return errNPYHeader
		}
		h.shape = append(h.shape, int(n))
	}
	if len(h.shape) < 1 || len(h.shape) > 3 {
		return fmt.Errorf("the array has %d axes; a set of series has one, two or three", len(h.shape))
	}
	return nil
}

// readValues grows with the data, since the header may promise more than there is.
func (h *npyHeader) readValues(r *bufio.Reader, count int) ([]float64, error) {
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

func (h *npyHeader) value(element []byte) float64 {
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
	// Half precision is single precision with a smaller bias.
	single := uint32(bits&0x8000)<<16 | uint32(bits&0x7fff)<<13
	if bits&0x7c00 == 0x7c00 {
		single |= 0xff << 23
	}
	return float64(math.Float32frombits(single)) * 0x1p112
}

func (h *npyHeader) strides() []int {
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

// addCube reads a series from each plane. tslearn puts time before the
// channels, and aeon and sktime after them.
func addCube(src *source, h npyHeader, values []float64) error {
	const clearly = 4 // times as many steps as channels
	steps, channels := 1, 2
	switch a, b := h.shape[1], h.shape[2]; {
	case b == 1, a > 1 && src.Layout == Columns:
	case a == 1, src.Layout == Rows:
		steps, channels = 2, 1
	case max(a, b) < clearly*min(a, b):
		return fmt.Errorf("in an array of %d by %d by %d, either of the last axes may be time; "+
			"pass --layout columns for (series, time, channel) or --layout rows for (series, channel, time)", h.shape[0], a, b)
	default:
		if b > a {
			steps, channels = 2, 1
		}
		src.note(fmt.Sprintf("the longer axis is taken for time: %d channels of %d points; --layout columns or rows says where the channels are",
			h.shape[channels], h.shape[steps]))
	}
	strides := h.strides()
	for i := range h.shape[0] {
		if err := src.budget.spend(3 * h.shape[channels]); err != nil {
			return err
		}
		series := Series{ID: src.nextID()}
		for c := range h.shape[channels] {
			series.Channels = append(series.Channels, strided(values[i*strides[0]+c*strides[channels]:], h.shape[steps], strides[steps]))
		}
		if err := src.add(series); err != nil {
			return err
		}
	}
	return nil
}
