//go:build unix

package compat

import (
	"bytes"
	"encoding/gob"
	"fmt"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/sdtw/sdtw/internal/testutil/bustest"
	"github.com/sdtw/sdtw/messages"
)

// These types are format 1 of a checkpoint, and their fields never change. gob matches
// fields by name and passes over those that it does not know, so a field that the watcher
// renames or drops arrives here as zero.
type (
	checkpoint struct {
		Format int
		Cursor cursor
		Head   head
		Series []series
	}
	cursor struct {
		Last   uint64
		Stored map[watchKey][]span
	}
	watchKey struct {
		Revision uint64
		Series   string
	}
	span struct{ Start, End, Learnt time.Time }
	head struct {
		Clock    time.Duration
		Patterns [][]byte
		Expired  []string
		Series   int
	}
	series struct {
		Key          string
		Order        order
		Rate         rate
		Tracks       []track
		Heard, Pause time.Duration
		Silent       bool
	}
	order struct {
		Held     []held
		Last     int64
		Started  bool
		Interval int64
	}
	held struct {
		Time  int64
		Value float64
		Kind  byte
	}
	rate struct {
		Time    int64
		Value   float64
		Started bool
	}
	track struct {
		Grid    grid
		Values  []float64
		Watches []watch
	}
	grid struct {
		Step        time.Duration
		Origin      int64
		Started     bool
		Points      int
		Last        float64
		Open, Count int
		Sum         float64
	}
	watch struct {
		Revision uint64
		From     int
	}
)

// Today's watcher loads a release's checkpoints, and saves them again with nothing lost.
func TestCheckpointSurvivesLoadAndSave(t *testing.T) {
	t.Parallel()
	eachRelease(t, func(t *testing.T, folder string) {
		pinned := readPins[record](t, folder, "stored.jsonl")
		want := checkpoints(t, pinned)
		set := map[string]bool{}
		eachField(reflect.ValueOf(want), "", func(path string, value reflect.Value) { set[path] = set[path] || !value.IsZero() })
		for path, somewhere := range set {
			if !somewhere {
				t.Errorf("%s is zero in every checkpoint, so its loss would not show", path)
			}
		}

		d := today.serve(t, t.TempDir(), "--broker-only", "--partitions", strconv.Itoa(partitions))
		d.holdLiveWindows()
		installed := d.install(joinPieces(t, pinned))
		watcher := d.loneWatcher(today)
		// A watcher saves only after a journal entry. A sample that it drops changes nothing else.
		d.feed(watcher, repeats(want))
		watcher.Stop()

		saved := d.dump()
		if slices.ContainsFunc(saved, func(r record) bool { return strings.HasSuffix(r.Name, ".installed") }) {
			t.Fatal("the watcher did not replace every checkpoint")
		}
		compareCheckpoints(t, checkpoints(t, saved), installed, func(c *checkpoint) { c.Head.Clock = c.Head.Clock.Truncate(time.Hour) })
	})
}

// install stores a checkpoint for each partition, in small pieces, and a roster that names them.
func (d *deployment) install(encoded [partitions][]byte) (installed []checkpoint) {
	d.t.Helper()
	var shares []string
	for i, data := range encoded {
		// A watcher forgets a span a day after it learnt of it, so that time moves to now.
		for _, spans := range decodeCheckpoint(d.t, data).Cursor.Stored {
			for _, s := range spans {
				data = bytes.ReplaceAll(data, instant(d.t, s.Learnt), instant(d.t, time.Now()))
			}
		}
		installed = append(installed, decodeCheckpoint(d.t, data))
		shares = append(shares, fmt.Sprintf(`{"checkpoint":{"name":"installed","first":%d,"after":1}}`, d.state("sdtw_checkpoints").LastSeq+1))
		for piece := range slices.Chunk(data, 1000) {
			d.publish(fmt.Sprintf("sdtw.v1.watch.checkpoint.%d.installed", i), string(piece))
		}
	}
	d.publish("$KV.sdtw_roster.roster", `{"format":1,"members":{},"shares":[`+strings.Join(shares, ",")+`,{}]}`)
	return installed
}

// instant is the seconds and nanoseconds of a time, as gob writes them.
func instant(t *testing.T, at time.Time) []byte {
	t.Helper()
	data, err := at.GobEncode()
	bustest.Must(t, err)
	return data[1:13]
}

// repeats has for each series a sample at a time that it has already seen.
func repeats(all []checkpoint) (repeated []messages.Sample) {
	for _, c := range all {
		for _, s := range c.Series {
			words := strings.Split(s.Key, "\xff")
			sample := messages.Sample{Name: words[0], Labels: map[string]string{}, Time: time.Unix(0, s.Order.Last), Value: new(1.0)}
			for pair := range slices.Chunk(words[1:], 2) {
				sample.Labels[pair[0]] = pair[1]
			}
			if len(s.Order.Held) > 0 {
				sample.Time = time.Unix(0, s.Order.Held[0].Time)
			}
			repeated = append(repeated, sample)
		}
	}
	return repeated
}

func joinPieces(t *testing.T, stored []record) (encoded [partitions][]byte) {
	t.Helper()
	for _, r := range stored {
		if r.Store == "sdtw_checkpoints" {
			var partition int
			_, err := fmt.Sscanf(r.Name, "sdtw.v1.watch.checkpoint.%d.", &partition)
			bustest.Must(t, err)
			encoded[partition] = append(encoded[partition], r.Body...)
		}
	}
	return encoded
}

func checkpoints(t *testing.T, stored []record) (all []checkpoint) {
	t.Helper()
	for _, data := range joinPieces(t, stored) {
		all = append(all, decodeCheckpoint(t, data))
	}
	return all
}

func decodeCheckpoint(t *testing.T, data []byte) (c checkpoint) {
	t.Helper()
	from := gob.NewDecoder(bytes.NewReader(data))
	bustest.Must(t, from.Decode(&c.Format))
	bustest.Must(t, from.Decode(&c.Cursor))
	bustest.Must(t, from.Decode(&c.Head))
	c.Series = make([]series, c.Head.Series)
	for i := range c.Series {
		bustest.Must(t, from.Decode(&c.Series[i]))
	}
	// The order of patterns and of series is not part of the format.
	slices.SortFunc(c.Head.Patterns, bytes.Compare)
	slices.SortFunc(c.Series, func(a, b series) int { return strings.Compare(a.Key, b.Key) })
	return c
}

// withoutRealTime keeps only the whole hours that populate made pass. A pause is learnt
// from seconds too, so only a long one is kept, roughly.
func withoutRealTime(c *checkpoint) {
	c.Head.Clock = c.Head.Clock.Truncate(time.Hour)
	for i := range c.Series {
		s := &c.Series[i]
		s.Heard, s.Pause = s.Heard.Truncate(time.Hour), s.Pause.Round(time.Hour)
	}
	for _, spans := range c.Cursor.Stored {
		for i := range spans {
			spans[i].Learnt = time.Time{}
		}
	}
}

// compareCheckpoints names each field that differs once blur has been applied to both.
func compareCheckpoints(t *testing.T, got, want []checkpoint, blur func(*checkpoint)) {
	t.Helper()
	fields := func(c checkpoint) map[string][]string {
		blur(&c)
		c.Head.Patterns = nil
		values := map[string][]string{}
		eachField(reflect.ValueOf(c), "", func(path string, value reflect.Value) { values[path] = append(values[path], fmt.Sprint(value)) })
		return values
	}
	for i := range want {
		// A pattern's record is JSON, and may gain fields.
		if !slices.EqualFunc(got[i].Head.Patterns, want[i].Head.Patterns, func(a, b []byte) bool { return covers(a, b) == nil }) {
			t.Errorf("partition %d: .Head.Patterns is %s; the release has %s", i, got[i].Head.Patterns, want[i].Head.Patterns)
		}
		gotFields := fields(got[i])
		for path, values := range fields(want[i]) {
			if !slices.Equal(gotFields[path], values) {
				t.Errorf("partition %d: %s is %.60q; the release has %.60q", i, path, gotFields[path], values)
			}
		}
	}
}

// eachField visits every plain value within a checkpoint, with the names that lead to it.
// An empty list or map stands for one zero element, so that no path is missed.
func eachField(v reflect.Value, path string, visit func(path string, value reflect.Value)) {
	switch {
	case v.Kind() == reflect.Struct && v.Type() != reflect.TypeFor[time.Time]():
		for field, value := range v.Fields() {
			eachField(value, path+"."+field.Name, visit)
		}
	case v.Kind() == reflect.Slice && v.Len() == 0:
		eachField(reflect.Zero(v.Type().Elem()), path, visit)
	case v.Kind() == reflect.Slice:
		for i := range v.Len() {
			eachField(v.Index(i), path, visit)
		}
	case v.Kind() == reflect.Map && v.Len() == 0:
		eachField(reflect.Zero(v.Type().Key()), path, visit)
		eachField(reflect.Zero(v.Type().Elem()), path, visit)
	case v.Kind() == reflect.Map:
		keys := v.MapKeys()
		slices.SortFunc(keys, func(a, b reflect.Value) int { return strings.Compare(fmt.Sprint(a), fmt.Sprint(b)) })
		for _, key := range keys {
			eachField(key, path, visit)
			eachField(v.MapIndex(key), path, visit)
		}
	default:
		visit(path, v)
	}
}
