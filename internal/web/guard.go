package web

import (
	"crypto/sha256"
	"crypto/subtle"
	"net"
	"net/http"
	"net/url"
	"slices"
	"strings"

	"github.com/sdtw/sdtw/messages"
)

// contentPolicy allows only our own files. Trusted Types make the browser refuse any text as HTML.
const contentPolicy = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; " +
	"base-uri 'none'; form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'; trusted-types 'none'"

// guard keeps out other sites, which a user's browser would let reach loopback.
func (s *server) guard(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		h := w.Header()
		h.Set("Content-Security-Policy", contentPolicy)
		h.Set("X-Content-Type-Options", "nosniff")
		h.Set("Cross-Origin-Resource-Policy", "same-origin")
		h.Set("Cross-Origin-Opener-Policy", "same-origin")
		h.Set("Referrer-Policy", "same-origin")
		h.Set("Cache-Control", "no-store")
		switch {
		case !s.knowsHost(r):
			refuse(w, messages.Errorf(forbidden, "the host %.100q is unknown here; --web-host adds it", r.Host))
		case crossesOrigins(r):
			refuse(w, messages.Errorf(forbidden, "requests from another origin are refused"))
		default:
			next.ServeHTTP(w, r)
		}
	})
}

func isLoopback(host string) bool {
	return strings.EqualFold(host, "localhost") || net.ParseIP(host).IsLoopback()
}

func withoutPort(address string) string { return (&url.URL{Host: address}).Hostname() }

// knowsHost defeats DNS rebinding, in which a site points its own name at us. Any port will do, for tunnels.
func (s *server) knowsHost(r *http.Request) bool {
	known := append([]string{s.Web}, s.WebHost...)
	if local, ok := r.Context().Value(http.LocalAddrContextKey).(net.Addr); ok {
		known = append(known, local.String())
	}
	host := withoutPort(r.Host)
	return isLoopback(host) || host != "" && slices.ContainsFunc(known, func(name string) bool { return strings.EqualFold(withoutPort(name), host) })
}

// crossesOrigins also covers GET, which http.CrossOriginProtection lets through. Only a link
// to the page may come from elsewhere, as an alert's does.
func crossesOrigins(r *http.Request) bool {
	switch r.Header.Get("Sec-Fetch-Site") {
	case "same-origin":
		return false
	case "", "none":
		origin := r.Header.Get("Origin")
		from, err := url.Parse(origin)
		return origin != "" && (err != nil || !strings.EqualFold(from.Host, r.Host))
	}
	return r.Method != http.MethodGet || r.URL.Path != "/" || r.Header.Get("Sec-Fetch-Dest") != "document"
}

func (s *server) authorized(r *http.Request) bool {
	scheme, token, _ := strings.Cut(r.Header.Get("Authorization"), " ")
	got, want := sha256.Sum256([]byte(token)), sha256.Sum256([]byte(s.WebToken))
	return s.WebToken == "" || strings.EqualFold(scheme, "Bearer") && subtle.ConstantTimeCompare(got[:], want[:]) == 1
}
