package text

import (
	"cmp"
	"fmt"
)

// The limit that a Budget has by default, and the largest that it can have.
const (
	DefaultMiB = 2048
	MaxMiB     = 1 << 20
)

// Budget bounds the memory that one dataset.Read keeps. The input's size does not, since a few bytes of
// gzip, a sparse row or a hole in time can stand for any number of values.
type Budget struct {
	MiB  int
	Left int // in values of 8 bytes
}

// NewBudget returns a budget of so many MiB, or the default for 0.
func NewBudget(mib int) *Budget {
	mib = cmp.Or(mib, DefaultMiB)
	return &Budget{MiB: mib, Left: mib << 20 / 8}
}

// Spend charges the memory of so many values, and fails once the budget is used up.
func (b *Budget) Spend(values int) error {
	b.Left -= values
	if b.Left < 0 {
		return b.Exceeded("the values take more than")
	}
	return nil
}

// Refund returns memory that was needed only for a while.
func (b *Budget) Refund(values int) { b.Left += values }

// Exceeded returns an error that starts with what and names the limit and its flag.
func (b *Budget) Exceeded(what string) error {
	return fmt.Errorf("%s the limit of %d MiB; raise --max-input-mib", what, b.MiB)
}
