package dataset

import (
	"cmp"
	"errors"
	"fmt"
	"io"
)

const (
	defaultMiB = 2048
	mostMiB    = 1 << 20
)

// budget bounds what one Read keeps, since a few bytes of gzip, a sparse row or
// a hole in time can stand for any number of values.
type budget struct {
	mib  int
	left int // values
}

func newBudget(mib int) *budget {
	mib = cmp.Or(mib, defaultMiB)
	return &budget{mib: mib, left: mib << 20 / 8}
}

func (b *budget) spend(values int) error {
	b.left -= values
	if b.left < 0 {
		return b.exceeded("the values take more than")
	}
	return nil
}

func (b *budget) exceeded(what string) error {
	return fmt.Errorf("%s the limit of %d MiB; raise --max-input-mib", what, b.mib)
}

// meter bounds the bytes of a file after decompression. It keeps the fault that
// ended them, which explains more than a parser's complaint about half a line.
type meter struct {
	r      io.Reader
	budget *budget
	count  int
	err    error
}

func (m *meter) Read(p []byte) (int, error) {
	if m.err != nil {
		return 0, m.err
	}
	n, err := m.r.Read(p)
	m.count += n
	if m.count > m.budget.mib<<20 {
		n, err = 0, m.budget.exceeded("the content is larger than")
	}
	if errors.Is(err, io.ErrUnexpectedEOF) {
		err = errors.New("the compressed data is cut short")
	}
	if !errors.Is(err, io.EOF) {
		m.err = err
	}
	return n, err
}
