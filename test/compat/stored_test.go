//go:build unix

package compat

import (
	"encoding/json"
	"errors"
	"maps"
	"slices"
	"strings"
	"testing"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/sdtw/sdtw/internal/testutil/bustest"
	"github.com/sdtw/sdtw/messages"
)

// Given the same inputs, today's programs store what a release did, so that its workers
// and its clients can read it.
func TestStoredFormats(t *testing.T) {
	t.Parallel()
	stored := populate(t, today, t.TempDir())
	eachRelease(t, func(t *testing.T, folder string) {
		pinned := readPins[record](t, folder, "stored.jsonl")
		got := byName(stored)
		for name, want := range byName(pinned) {
			if want[0].Store == "sdtw_checkpoints" {
				continue // compared by their fields, below
			}
			if len(got[name]) != len(want) {
				t.Errorf("%s has %d messages; the release has %d", name, len(got[name]), len(want))
				continue
			}
			for i := range want {
				if err := got[name][i].covers(want[i]); err != nil {
					t.Error(err)
				}
				checkDecodes(t, want[i])
			}
		}
		compareCheckpoints(t, checkpoints(t, stored), checkpoints(t, pinned), withoutRealTime)
	})
}

func byName(records []record) map[string][]record {
	named := map[string][]record{}
	for _, r := range records {
		name := r.Store + " " + maskGenerated(r.Name)
		named[name] = append(named[name], r)
	}
	return named
}

// A tombstone lasts a day, so the one in the data folder is gone. This stores it anew.
func TestReleasedTombstoneStands(t *testing.T) {
	t.Parallel()
	eachRelease(t, func(t *testing.T, folder string) {
		pinned := readPins[record](t, folder, "stored.jsonl")
		i := slices.IndexFunc(pinned, func(r record) bool { return r.Headers["Nats-TTL"] != "" })
		if i < 0 {
			t.Fatal("the release stored no tombstone")
		}
		d := today.serve(t, t.TempDir(), "--partitions", "1")
		tombstone := &nats.Msg{Subject: pinned[i].Name, Data: pinned[i].Body, Header: nats.Header{}}
		for key, value := range pinned[i].Headers {
			tombstone.Header.Set(key, value)
		}
		d.publishMsg(tombstone)
		// The queue is new, so this has an older revision than the tombstone.
		d.publish("sdtw.v1.series", `{"id":"gone","collection":"large","values":[1,2]}`)
		d.awaitEmpty("sdtw_series")
		_, err := d.client.Get(d.ctx, "large", "gone")
		if refusal, ok := errors.AsType[*messages.Error](err); !ok || refusal.Code != messages.UnknownSeries {
			t.Errorf("getting the deleted series gives %v", err)
		}
	})
}

// configuration is that of a stream, or of a queue's durable consumer.
type configuration struct {
	Name string `json:"name"`
	// Subjects are apart from the Settings, since a stream may gain some.
	Subjects []string        `json:"subjects,omitempty"`
	Settings json.RawMessage `json:"settings"`
}

func TestStreams(t *testing.T) {
	t.Parallel()
	created := configurations(t, today)
	eachRelease(t, func(t *testing.T, folder string) {
		for _, want := range readPins[configuration](t, folder, "streams.jsonl") {
			i := slices.IndexFunc(created, func(c configuration) bool { return c.Name == want.Name })
			if i < 0 {
				t.Errorf("%s is not created", want.Name)
				continue
			}
			for _, subject := range want.Subjects {
				if !slices.Contains(created[i].Subjects, subject) {
					t.Errorf("%s does not take %s", want.Name, subject)
				}
			}
			if err := covers(created[i].Settings, want.Settings); err != nil {
				t.Errorf("%s: settings%v", want.Name, err)
			}
		}
	})
}

// configurations returns what `sdtw serve` creates by default.
func configurations(t *testing.T, v version) (all []configuration) {
	t.Helper()
	d := v.serve(t, t.TempDir())
	ofServer := func(key, _ string) bool { return strings.HasPrefix(key, "_nats.") }
	streams := d.js.ListStreams(d.ctx)
	for info := range streams.Info() {
		config := info.Config
		maps.DeleteFunc(config.Metadata, ofServer)
		config.Subjects = nil
		all = append(all, configuration{config.Name, info.Config.Subjects, []byte(encode(t, config))})
		if config.Retention != jetstream.WorkQueuePolicy {
			continue
		}
		consumers := d.stream(config.Name).ListConsumers(d.ctx)
		for consumer := range consumers.Info() {
			maps.DeleteFunc(consumer.Config.Metadata, ofServer)
			all = append(all, configuration{Name: config.Name + "/" + consumer.Name, Settings: []byte(encode(t, consumer.Config))})
		}
		bustest.Must(t, consumers.Err())
	}
	bustest.Must(t, streams.Err())
	slices.SortFunc(all, func(a, b configuration) int { return strings.Compare(a.Name, b.Name) })
	return all
}
