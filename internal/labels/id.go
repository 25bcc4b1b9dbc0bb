package labels

import (
	"crypto/sha256"
	"fmt"
	"iter"
	"maps"
	"slices"
	"strconv"
	"strings"
)

// maxID is the longest id that a stored series may have.
const maxID = 1024

// ID writes the series as PromQL does: cpu{host="a"}. One too long for an id is
// cut, and ends in a hash.
func (k Key) ID() string { return id(k.Name(), k.Labels()) }

// ID is Key.ID for a series from a file or a query, which may have no name.
func ID(name string, labels map[string]string) string {
	return id(name, func(yield func(string, string) bool) {
		for _, label := range slices.Sorted(maps.Keys(labels)) {
			if label != Name && labels[label] != "" && !yield(label, labels[label]) {
				return
			}
		}
	})
}

func id(name string, labels iter.Seq2[string, string]) string {
	var parts []string
	if !plain(name) {
		name, parts = "", []string{strconv.Quote(name)}
	}
	for label, value := range labels {
		if !plain(label) {
			label = strconv.Quote(label)
		}
		parts = append(parts, label+"="+strconv.Quote(value))
	}
	whole := name
	if parts != nil || name == "" {
		whole += "{" + strings.Join(parts, ",") + "}"
	}
	if len(whole) <= maxID {
		return whole
	}
	sum := sha256.Sum256([]byte(whole))
	end := fmt.Sprintf("...%x", sum[:16])
	return strings.ToValidUTF8(whole[:maxID-len(end)], "") + end
}

func plain(name string) bool { return wordLength(name) == len(name) }

// wordLength measures the name at the start of s that needs no quotes.
func wordLength(s string) int {
	for i, c := range []byte(s) {
		if c != '_' && c != ':' && (c < 'a' || c > 'z') && (c < 'A' || c > 'Z') && (i == 0 || c < '0' || c > '9') {
			return i
		}
	}
	return len(s)
}
