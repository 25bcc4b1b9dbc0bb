package store

import (
	"net/url"
	"strconv"
	"testing"

	"github.com/sdtw/sdtw/messages"
)

// FuzzSummary holds our reading of the header to net/url's, and to our writing.
func FuzzSummary(f *testing.F) {
	f.Add(EncodeSummary(messages.Summary{Format: 1, ID: "é &=%;", Collection: "c", Revision: 7, Deleted: true, Length: 3, ChannelCount: 2, Filled: 1}))
	f.Add("format=2&id=a&collection=c&revision=1&deleted=false&length=1&channel_count=1&filled=0&later=1")
	f.Add("format=1&id=%zz&collection=*&revision=-1")
	f.Fuzz(func(t *testing.T, header string) {
		s, ok := decodeSummary(header)
		if !ok {
			return
		}
		if again, ok := decodeSummary(EncodeSummary(s)); !ok || again != s {
			t.Errorf("%q: %+v came back as %+v", header, s, again)
		}
		query, err := url.ParseQuery(header)
		revision, _ := strconv.ParseUint(query.Get("revision"), 10, 64)
		if err == nil && (query.Get("id") != s.ID || query.Get("collection") != s.Collection || revision != s.Revision) {
			t.Errorf("%q: read as %+v, and by net/url as %v", header, s, query)
		}
	})
}
