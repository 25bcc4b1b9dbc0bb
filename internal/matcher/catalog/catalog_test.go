package catalog_test

import (
	"context"
	"fmt"
	"slices"
	"testing"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/sdtw/sdtw/internal/bus"
	"github.com/sdtw/sdtw/internal/bus/embedded"
	"github.com/sdtw/sdtw/internal/matcher/catalog"
	"github.com/sdtw/sdtw/internal/matcher/share"
	"github.com/sdtw/sdtw/internal/store"
	"github.com/sdtw/sdtw/internal/testutil/bustest"
	"github.com/sdtw/sdtw/messages"
	"github.com/sdtw/sdtw/pkg/features"
)

type fixture struct {
	*bus.Bus
	t      *testing.T
	ctx    context.Context
	server *embedded.Server
}

func newFixture(t *testing.T) *fixture {
	t.Parallel()
	ctx, cancel := context.WithTimeout(t.Context(), bustest.Timeout)
	t.Cleanup(cancel)
	server := bustest.Server(t, 0)
	return &fixture{bustest.Open(t, server), t, ctx, server}
}

func (f *fixture) open(cacheBytes uint64) *catalog.Catalog {
	return f.openWith(catalog.Config{CacheBytes: cacheBytes})
}

func (f *fixture) openWith(config catalog.Config) *catalog.Catalog {
	config.Settings = features.Default()
	c, err := catalog.Open(f.ctx, bustest.Open(f.t, f.server).Store, config)
	bustest.Must(f.t, err)
	f.t.Cleanup(c.Close)
	return c
}

// save stores a series whose every value is its revision, or for length 0 a tombstone.
func (f *fixture) save(id string, revision uint64, length int) {
	m := messages.Features{Summary: messages.Summary{
		Format: messages.Format, ID: id, Collection: "c", Revision: revision, Deleted: length == 0, Length: length, ChannelCount: 1,
	}}
	if length > 0 {
		m.Values = slices.Repeat([]float64{float64(revision)}, length)
	}
	body, err := m.Encode()
	bustest.Must(f.t, err)
	bustest.Must(f.t, f.Save(f.ctx, m.Summary, body))
}

func (f *fixture) expect(c *catalog.Catalog, want string) {
	f.t.Helper()
	bustest.Must(f.t, c.Sync(f.ctx))
	got := []string{}
	for _, e := range c.List("c", "", &share.All) {
		s, err := c.Load(f.ctx, e)
		bustest.Must(f.t, err)
		got = append(got, fmt.Sprintf("%s=%v", e.ID, s.Channels()[0][0]))
	}
	if fmt.Sprint(got) != want {
		f.t.Errorf("got %v, want %s", got, want)
	}
}

func TestOlderRevisionsLose(t *testing.T) {
	f := newFixture(t)
	early := f.open(1 << 20)
	f.save("a", 5, 10)
	f.save("a", 3, 10)
	f.save("a", 4, 0)
	f.save("b", 7, 0)
	f.save("b", 6, 10)
	f.expect(early, "[a=5]")
	f.expect(f.open(1<<20), "[a=5]")
}

func TestReplacedAndDeletedSeriesLeaveTheCache(t *testing.T) {
	f := newFixture(t)
	c := f.open(1 << 20)
	f.save("a", 1, 10_000)
	f.expect(c, "[a=1]")
	long := c.CachedBytes()
	f.save("a", 2, 10)
	f.expect(c, "[a=2]")
	short := c.CachedBytes()
	f.save("a", 3, 0)
	f.expect(c, "[]")
	if none := c.CachedBytes(); long < 80_000 || short > 8_000 || short == 0 || none != 0 {
		t.Errorf("the cache held %d, %d and %d bytes", long, short, none)
	}
}

func TestCacheIsBounded(t *testing.T) {
	f := newFixture(t)
	const bound = 50_000
	c := f.open(bound)
	var want []string
	for i := range 40 {
		length := 1000
		if i == 20 {
			length = bound // larger than the whole cache
		}
		f.save(fmt.Sprintf("%02d", i), uint64(i+1), length)
		want = append(want, fmt.Sprintf("%02d=%d", i, i+1))
	}
	for range 2 {
		if f.expect(c, fmt.Sprint(want)); c.CachedBytes() > bound {
			t.Errorf("the cache holds %d bytes", c.CachedBytes())
		}
	}
}

// A series that is being replaced is always there, whichever revision the feed skips.
func TestSyncMissesNothingWhileSeriesChange(t *testing.T) {
	f := newFixture(t)
	c := f.open(1 << 20)
	for i := range 100 {
		id := fmt.Sprint(i)
		f.save(id, 1, 1)
		synced := make(chan error)
		go func() { synced <- c.Sync(f.ctx) }()
		f.save(id, 2, 1)
		if bustest.Must(t, <-synced); c.Find("c", id, 1) == nil {
			t.Fatalf("series %s is missing", id)
		}
	}
}

func TestIndexFollowsAnOperator(t *testing.T) {
	f := newFixture(t)
	c := f.open(1 << 20)
	f.save("a", 1, 1)
	f.save("b", 2, 1)
	f.expect(c, "[a=1 b=2]")

	stream, err := f.Stream(f.ctx, store.Features)
	bustest.Must(t, err)
	bustest.Must(t, stream.Purge(f.ctx, jetstream.WithPurgeSubject(f.Prefix.Features("c", "b"))))
	f.expect(c, "[a=1]")

	bustest.Must(t, f.JS.DeleteStream(f.ctx, f.Name(store.Features)))
	bustest.Open(t, f.server)
	f.save("z", 3, 1)
	f.expect(c, "[z=3]")
}

func TestStrayMessagesDoNoHarm(t *testing.T) {
	f := newFixture(t)
	early := f.open(1 << 20)
	for id, body := range map[string]string{
		"junk":   `not JSON`,
		"forged": `{"format":1,"id":"other","collection":"c","revision":9,"values":[9]}`,
		"copied": `{"format":1,"id":"copied","collection":"c","revision":4,"length":1,"channel_count":1,"values":[4]}`,
	} {
		_, err := f.JS.Publish(f.ctx, f.Prefix.Features("c", id), []byte(body))
		bustest.Must(t, err)
	}
	f.expect(early, "[copied=4]")
	f.save("junk", 1, 1)
	f.expect(f.open(1<<20), "[copied=4 junk=1]")
}
