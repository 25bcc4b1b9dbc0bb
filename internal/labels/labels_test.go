package labels_test

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/sdtw/sdtw/internal/labels"
)

type set = map[string]string

func key(t *testing.T, name string, with set) labels.Key {
	t.Helper()
	k, err := labels.FromMap(name, with)
	if err != nil {
		t.Fatal(err)
	}
	return k
}

func TestSeriesHasOneIDWhereverItComesFrom(t *testing.T) {
	for name, s := range map[string]set{"up": {"empty": ""}, "disk.used": {"mount at": "/", "a": "b"}, "long": {"x": strings.Repeat("é", 900)}} {
		want := key(t, name, s).ID()
		s[labels.Name] = name
		if got := labels.ID(name, s); got != want {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}

func TestID(t *testing.T) {
	for want, k := range map[string]labels.Key{
		`up`:                            key(t, "up", set{"empty": ""}),
		`cpu{host="a",zone="é"}`:        key(t, "cpu", set{"zone": "é", "host": "a"}),
		`cpu{host="a\",zone=\"b\n"}`:    key(t, "cpu", set{"host": "a\",zone=\"b\n"}),
		`{"disk.used","mount at"="/*"}`: key(t, "disk.used", set{"mount at": "/*"}),
	} {
		if k.ID() != want {
			t.Errorf("got %s, want %s", k.ID(), want)
		}
	}
	long := strings.Repeat("é", 1500)
	a, b := key(t, "m", set{"x": long + "a"}).ID(), key(t, "m", set{"x": long + "b"}).ID()
	if a == b || len(a) > 1024 || !utf8.ValidString(a) {
		t.Errorf("long ids are %q and %q", a, b)
	}
}

func TestBadKeys(t *testing.T) {
	for _, c := range []struct {
		name string
		with set
		says string
	}{
		{"", nil, "no name"}, {"a\xff", nil, "UTF-8"}, {"a", set{"x": "\xffy\xffz"}, "UTF-8"}, {"a", set{"": "x"}, "without a name"},
		{"a", set{"__name__": "b"}, "twice"}, {"a", set{"x": strings.Repeat("x", 4096)}, "the most is 4096"},
	} {
		if _, err := labels.FromMap(c.name, c.with); err == nil || !strings.Contains(err.Error(), c.says) {
			t.Errorf("%q: got %v, want %q", c.name, err, c.says)
		}
	}
}

func TestPartitionsAreEvenAndFixed(t *testing.T) {
	counts := make([]int, 16)
	for i := range 16_000 {
		counts[key(t, "cpu", set{"host": fmt.Sprint("web-", i)}).Partition(len(counts))]++
	}
	if slices.Min(counts) < 880 || slices.Max(counts) > 1120 {
		t.Errorf("the partitions have %v", counts)
	}
	if got := key(t, "cpu", set{"host": "a"}).Partition(256); got != 230 {
		t.Errorf("the hash has changed: got %d", got)
	}
}

func TestSelectors(t *testing.T) {
	k := key(t, "cpu", set{"host": "web-1", "a.b": `x"y`})
	for promql, want := range map[string]bool{
		``: true, `cpu`: true, `mem`: false, `{}`: true, `cpu { host = "web-1" , }`: true, `{host!='web-1'}`: false,
		`{host=~"web"}`: false, "{host=~`web-\\d`}": true, `{host=~"x|web"}`: false, `{host!~"db.*",__name__=~"c.."}`: true,
		`{env=""}`: true, `{env!=""}`: false, `{"cpu","a.b"="x\"y"}`: true, `{"mem"}`: false,
	} {
		if s, err := labels.NewSelector(nil, promql); err != nil || s.Matches(k) != want {
			t.Errorf("%s: want %v (%v)", promql, want, err)
		}
	}
	for _, c := range []struct {
		equal set
		want  bool
	}{{set{"__name__": "cpu", "host": "web-1"}, true}, {set{"host": "web.*"}, false}} {
		if s, err := labels.NewSelector(c.equal, "cpu"); err != nil || s.Matches(k) != c.want {
			t.Errorf("%v: want %v (%v)", c.equal, c.want, err)
		}
	}
	for _, bad := range []string{`cpu{`, `{host}`, `{host=a}`, `{host="a" b="c"}`, `{a=~"("}`, `{a=~"x)|(y"}`, `{a="b`, `rate(cpu[5m])`, `{,}`} {
		if _, err := labels.NewSelector(nil, bad); err == nil {
			t.Errorf("took %s", bad)
		}
	}
}

func TestSelectorEscapesAreBytes(t *testing.T) {
	k := key(t, "cpu", set{"é": "é"})
	for promql, want := range map[string]bool{
		`{"é"="\xc3\xa9"}`: true, `{"é"='\303\251'}`: true, `{"\xc3\xa9"="\u00e9"}`: true, `{"é"=~"\xc3\xa9+"}`: true,
		`{"é"="\xe9"}`: false, `{"é"="\u00c3\u00a9"}`: false,
	} {
		if s, err := labels.NewSelector(nil, promql); err != nil || s.Matches(k) != want {
			t.Errorf("%s: want %v (%v)", promql, want, err)
		}
	}
}

// Whatever the text, a key gives it back, and its id selects it.
func FuzzLabels(f *testing.F) {
	f.Add("cpu", "host", "a")
	f.Add(`{a=~"b",'c'!="\x41"}`, "é`", "\"\\\n\u2028")
	f.Fuzz(func(t *testing.T, name, label, value string) {
		_, _ = labels.NewSelector(nil, name) // must not panic
		k, err := labels.FromMap(name, set{label: value})
		if err != nil || value == "" || len(k) > 200 {
			return
		}
		s, err := labels.NewSelector(nil, k.ID())
		if err != nil || !s.Matches(k) || k.Name() != name || !maps.Equal(maps.Collect(k.Labels()), set{label: value}) {
			t.Fatalf("%s: %v", k.ID(), err)
		}
	})
}
