package catalog_test

import (
	"fmt"
	"slices"
	"testing"

	"github.com/sdtw/sdtw/internal/matcher/catalog"
	"github.com/sdtw/sdtw/internal/matcher/share"
	"github.com/sdtw/sdtw/internal/testutil/bustest"
)

func TestOnlyAShareThatTheCacheCannotHoldIsSummarisedAtTheStart(t *testing.T) {
	f := newFixture(t)
	const count, length = 200, 100
	for i := range count {
		f.save(fmt.Sprint(i), 1, length)
	}
	f.save("0", 2, 0)
	f.save("1", 2, length)
	_, err := f.JS.Publish(f.ctx, f.Prefix.Features("c", "junk"), []byte("not JSON"))
	bustest.Must(t, err)
	owning := func(oneIn int) *share.Slots {
		return (*share.Slots)(slices.Concat(share.All[:len(share.All)/oneIn], make([]byte, len(share.All))))
	}

	for name, c := range map[string]struct {
		cacheBytes, summaryBytes uint64
		owned                    *share.Slots
		summarised               bool
	}{
		"alone":                    {1000, 1 << 20, &share.All, true},
		"with a peer":              {1000, 90_000, owning(2), true}, // all the summaries would take more
		"with many peers":          {1000, 1 << 20, owning(8), false},
		"with a large cache":       {1 << 20, 1 << 20, &share.All, false},
		"with no room":             {1000, 1000, &share.All, false},
		"with less than it seemed": {1000, 90_000, &share.All, false},
	} {
		opened := f.openWith(catalog.Config{
			CacheBytes: c.cacheBytes, SummaryBytes: c.summaryBytes, LargeFrom: 10 * length, Owned: func() *share.Slots { return c.owned },
		})
		if listed := len(opened.List("c", "", &share.All)); listed != count-1 || (opened.SummaryBytes() > 0) != c.summarised {
			t.Errorf("%s: it lists %d series, with %d bytes of summaries", name, listed, opened.SummaryBytes())
		}
		if !c.summarised {
			continue
		}
		s := opened.Summaries("c", c.owned)
		_, err := s.Complete(f.ctx, func(pending []*catalog.Entry) error { return fmt.Errorf("%d are pending", len(pending)) })
		if want := len(opened.List("c", "", c.owned)); err != nil || s.Len() != want || opened.Reads() > 0 {
			t.Errorf("%s: it has %d of %d summaries after %d more reads, with error %v", name, s.Len(), want, opened.Reads(), err)
		}
	}
}
