package store

import (
	"bytes"
	"net/url"
	"reflect"
	"strconv"
	"testing"

	"github.com/sdtw/sdtw/messages"
)

// FuzzSummary holds our reading of the header to net/url's, and to our writing.
func FuzzSummary(f *testing.F) {
	f.Add(encodeSummary(messages.Summary{Format: 1, ID: "é &=%;", Collection: "c", Revision: 7, Deleted: true, Length: 3, ChannelCount: 2, Filled: 1}))
	f.Add("format=2&id=a&collection=c&revision=1&deleted=false&length=1&channel_count=1&filled=0&later=1")
	f.Add("format=1&id=%zz&collection=*&revision=-1")
	f.Fuzz(func(t *testing.T, header string) {
		s, ok := decodeSummary(header)
		if !ok {
			return
		}
		if again, ok := decodeSummary(encodeSummary(s)); !ok || again != s {
			t.Errorf("%q: %+v came back as %+v", header, s, again)
		}
		query, err := url.ParseQuery(header)
		revision, _ := strconv.ParseUint(query.Get("revision"), 10, 64)
		if err == nil && (query.Get("id") != s.ID || query.Get("collection") != s.Collection || revision != s.Revision) {
			t.Errorf("%q: read as %+v, and by net/url as %v", header, s, query)
		}
	})
}

// FuzzSkippingFeatures asks that a good message lose nothing but its features.
func FuzzSkippingFeatures(f *testing.F) {
	const list = `,"features":[{"position":3,"scale":1,"amplitude":-1,"strength":0.1,"descriptor":[0,255]}]`
	f.Add([]byte(`{"format":1,"id":"a"` + list + `,"values":[1,2]}`))
	f.Add([]byte(`{"format":1` + list + `,"id":"}]","values":[1]}`))
	f.Add([]byte(`{"format":1,"later":{"a":1` + list + `,"values":[3]},"values":[1]}`))
	f.Fuzz(func(t *testing.T, body []byte) {
		less, lessErr := DecodeFeatures(body, false)
		whole, err := DecodeFeatures(body, true)
		if err != nil {
			return
		}
		less.Features, whole.Features = nil, nil
		a, _ := less.Encode()
		b, _ := whole.Encode()
		if lessErr != nil || !bytes.Equal(a, b) || !reflect.DeepEqual(less.Summary, whole.Summary) {
			t.Errorf("%s: read as %s (%v), want %s", body, a, lessErr, b)
		}
	})
}
