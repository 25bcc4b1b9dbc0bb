package shorten_test

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/sdtw/sdtw/internal/cli/shorten"
)

func within(room int) func(string) bool {
	return func(text string) bool { return utf8.RuneCountInString(text) <= room }
}

func TestWhatIdsShareGoesFirst(t *testing.T) {
	ids := []string{`cpu{host="web-1.example.com",job="node"}`, `cpu{host="web-2.example.com",job="node"}`}
	for room, want := range map[int]string{40: ids[0], 39: `cpu{host="web-1.example.com",…}`, 20: `cpu{host="…1…",…}`, 6: `…{…1…}`} {
		var set shorten.Set
		set.Add(ids...)
		if got := (shorten.Texts{}).Fit(&set, ids[0], within(room)); got != want {
			t.Errorf("in %d: got %s, want %s", room, got, want)
		}
	}
}

func TestNoTwoIdsGetOneText(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	word := func() string {
		parts := []string{"", "a", "é", "日本", "-", "…", " #2", "{", strings.Repeat("x", 20)}
		var text string
		for range random.IntN(5) {
			text += parts[random.IntN(len(parts))]
		}
		return text
	}
	for range 500 {
		var ids []string
		for range 2 + random.IntN(20) {
			forms := []string{word() + "." + word(), fmt.Sprintf("m{a=%q}", word()), fmt.Sprintf("%s{a=%q,host=%q}", word(), word(), word())}
			ids = append(ids, forms[random.IntN(len(forms))])
		}
		// A table may learn of some ids only as it prints them.
		var set shorten.Set
		set.Add(ids[:random.IntN(len(ids))]...)
		texts, owners := shorten.Texts{}, map[string]string{}
		for _, id := range slices.Concat(ids, ids) {
			fits := within(6 + random.IntN(30))
			text := texts.Fit(&set, id, fits)
			if owner, taken := owners[text]; taken && owner != id || !fits(text) || !utf8.ValidString(text) {
				t.Fatalf("%q became %q, which does not fit or stands for %q", id, text, owner)
			}
			owners[text] = id
		}
	}
}
