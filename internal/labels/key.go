// Package labels identifies a live series by its name and labels, and selects
// series by them.
package labels

import (
	"bytes"
	"errors"
	"fmt"
	"hash/crc32"
	"iter"
	"slices"
	"strings"
	"unicode/utf8"
)

// Name is the label that stands for a series' name.
const Name = "__name__"

const (
	// separator never occurs in UTF-8, so no text can pass for two labels.
	separator = "\xff"
	maxKey    = 4096
)

// Key is a series' name, and then each label's name and value in order of name,
// with a separator between them. It is part of the stored formats.
type Key string

// Pair is one label.
type Pair struct{ Name, Value []byte }

// NewKey sorts pairs in place. As in Prometheus, an empty value is no label.
func NewKey(name []byte, pairs []Pair) (Key, error) {
	size := len(name)
	for _, p := range pairs {
		size += len(p.Name) + len(p.Value) + 2*len(separator)
	}
	switch {
	case len(name) == 0:
		return "", errors.New("a series has no name")
	case size > maxKey:
		return "", fmt.Errorf("the name and labels of %.80q take %d bytes; the most is %d", name, size, maxKey)
	case !utf8.Valid(name):
		return "", fmt.Errorf("the name %.80q is not UTF-8 text", name)
	}
	slices.SortFunc(pairs, func(a, b Pair) int { return bytes.Compare(a.Name, b.Name) })
	var key strings.Builder
	key.Grow(size)
	key.Write(name)
	for i, p := range pairs {
		switch {
		case len(p.Name) == 0:
			return "", fmt.Errorf("%.80q has a label without a name", name)
		case string(p.Name) == Name || i > 0 && bytes.Equal(p.Name, pairs[i-1].Name):
			return "", fmt.Errorf("%.80q has the label %.80q twice", name, p.Name)
		case !utf8.Valid(p.Name) || !utf8.Valid(p.Value):
			return "", fmt.Errorf("the label %.80q of %.80q is not UTF-8 text", p.Name, name)
		case len(p.Value) > 0:
			key.WriteString(separator)
			key.Write(p.Name)
			key.WriteString(separator)
			key.Write(p.Value)
		}
	}
	return Key(key.String()), nil
}

// FromMap is NewKey for labels in a map.
func FromMap(name string, labels map[string]string) (Key, error) {
	pairs := make([]Pair, 0, len(labels))
	for label, value := range labels {
		pairs = append(pairs, Pair{[]byte(label), []byte(value)})
	}
	return NewKey([]byte(name), pairs)
}

// Name is the series' name.
func (k Key) Name() string {
	name, _, _ := strings.Cut(string(k), separator)
	return name
}

// Labels yields each label but the name, in order.
func (k Key) Labels() iter.Seq2[string, string] {
	return func(yield func(string, string) bool) {
		_, rest, more := strings.Cut(string(k), separator)
		for more {
			var name, value string
			name, rest, _ = strings.Cut(rest, separator)
			value, rest, more = strings.Cut(rest, separator)
			if !yield(name, value) {
				return
			}
		}
	}
}

func (k Key) value(label string) string {
	if label == Name {
		return k.Name()
	}
	for name, value := range k.Labels() {
		if name == label {
			return value
		}
	}
	return ""
}

// Partition places the series among n. Stored state depends on it, so the hash
// can never change.
func (k Key) Partition(n int) int {
	// A checksum alone is linear, and would bunch names that differ in a digit.
	const golden = 0x9e3779b97f4a7c15
	mixed := uint64(crc32.ChecksumIEEE([]byte(k))) * golden
	return int(mixed >> 32 * uint64(n) >> 32)
}
