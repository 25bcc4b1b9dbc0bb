package alert

import "testing"

func TestLinkKeepsTheProxysPath(t *testing.T) {
	for page, want := range map[Page]string{
		"":                          "",
		"http://127.0.0.1:8422":     "http://127.0.0.1:8422/?detection=7",
		"https://example.com/sdtw":  "https://example.com/sdtw/?detection=7",
		"https://example.com/sdtw/": "https://example.com/sdtw/?detection=7",
	} {
		if got := page.Link(7); got != want || page.Validate() != nil {
			t.Errorf("%q gives %q, %v", page, got, page.Validate())
		}
	}
	for _, page := range []Page{"example.com", "javascript:x", "https://me:word@example.com", "https://example.com/?a=b"} {
		if page.Validate() == nil {
			t.Errorf("%q is taken", page)
		}
	}
}
