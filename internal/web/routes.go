package web

import (
	"context"
	"errors"
	"io"
	"net/http"
	"net/url"
	"slices"
	"strings"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"

	"github.com/sdtw/sdtw/messages"
)

// route is one method on one path. Parameters that it does not list are refused.
type route struct {
	pattern    string
	status     int
	handle     handler
	parameters []string
}

func (s *server) publicRoutes() []route {
	collection := []string{"collection"}
	return []route{
		{"POST /api/v1/series", http.StatusOK, asJSON(s.putSeries), nil},
		{"GET /api/v1/series", http.StatusOK, asJSON(s.listSeries), collection},
		{"GET /api/v1/series/{id...}", http.StatusOK, asJSON(s.getSeries), collection},
		{"DELETE /api/v1/series/{id...}", http.StatusOK, asJSON(s.deleteSeries), collection},
		{"POST /api/v1/compare", http.StatusOK, asJSON(s.compare), nil},
		{"POST /api/v1/find", http.StatusOK, asJSON(s.find), nil},
		{"POST /api/v1/related", http.StatusOK, asJSON(s.related), nil},
		{"POST /api/v1/patterns", http.StatusOK, asJSON(s.putPattern), nil},
		{"GET /api/v1/patterns", http.StatusOK, asJSON(s.listPatterns), nil},
		{"GET /api/v1/patterns/{id...}", http.StatusOK, asJSON(s.getPattern), nil},
		{"DELETE /api/v1/patterns/{id...}", http.StatusOK, asJSON(s.deletePattern), nil},
		{"POST /api/v1/samples", http.StatusAccepted, asJSON(s.sendSamples), nil},
		{"GET /api/v1/detections", http.StatusOK, asJSON(s.listDetections), []string{"since", "after", "pattern", "limit"}},
		{"GET /api/v1/openapi.json", http.StatusOK, asJSON(describe), nil},
	}
}

func (s *server) routes() http.Handler {
	mux := http.NewServeMux()
	for _, r := range append(s.publicRoutes(), s.pageRoutes()...) {
		mux.Handle(r.pattern, s.serve(r))
	}
	s.handleAssets(mux)
	mux.HandleFunc("/", func(w http.ResponseWriter, r *http.Request) {
		refuse(w, messages.Errorf(notFound, "there is no route %s %.200s; /api/v1/openapi.json lists them", r.Method, r.URL.Path))
	})
	return mux
}

// request has been read whole, and is within the limits of its size.
type request struct {
	id         string // from the path
	parameters url.Values
	body       []byte
}

// handler's context ends when the caller goes away.
type handler func(context.Context, request) ([]byte, error)

func asJSON[T any](handle func(context.Context, request) (T, error)) handler {
	return func(ctx context.Context, r request) ([]byte, error) {
		answer, err := handle(ctx, r)
		if err != nil {
			return nil, err
		}
		return json.Marshal(&answer, json.Deterministic(true), jsontext.AllowInvalidUTF8(true))
	}
}

func (s *server) serve(route route) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		// Without this, a refusal would wait for a body that is slow to come.
		w.Header().Set("Connection", "close")
		if !s.authorized(r) {
			refuse(w, messages.Errorf(unauthorized, "give the server's token as Authorization: Bearer TOKEN"))
			return
		}
		select {
		case s.working <- struct{}{}:
			defer func() { <-s.working }()
		default:
			refuse(w, messages.Errorf(messages.Busy, "%d requests are in progress; --web-max-requests raises that limit", s.WebMaxRequests))
			return
		}
		ctx, cancel := context.WithTimeout(r.Context(), s.WebTimeout)
		defer cancel()
		in, err := s.read(w, r, route.parameters)
		var answer []byte
		if err == nil {
			w.Header().Del("Connection")
			answer, err = route.handle(ctx, in)
		}
		if err != nil {
			refuse(w, s.refusal(ctx, err))
			return
		}
		send(w, route.status, answer)
	}
}

func (s *server) read(w http.ResponseWriter, r *http.Request, allowed []string) (in request, err error) {
	most := int64(s.WebMaxBodyMiB) << 20
	if r.ContentLength <= most {
		in.body, err = io.ReadAll(http.MaxBytesReader(w, r.Body, most))
	}
	if _, over := errors.AsType[*http.MaxBytesError](err); over || r.ContentLength > most {
		return in, messages.Errorf(messages.TooLarge, "the body is over the limit of %d MiB; --web-max-body-mib raises it", s.WebMaxBodyMiB)
	}
	if err != nil {
		return in, invalidf("reading the body: %v", err)
	}
	in.id = r.PathValue("id")
	in.parameters, err = url.ParseQuery(r.URL.RawQuery)
	for name, values := range in.parameters {
		if !slices.Contains(allowed, name) {
			return in, invalidf("unknown parameter %q", name)
		}
		if len(values) > 1 {
			return in, invalidf("parameter %q is given twice", name)
		}
	}
	return in, invalid(err)
}

func send(w http.ResponseWriter, status int, body []byte) {
	w.Header().Set("Content-Type", "application/json")
	w.WriteHeader(status)
	_, _ = w.Write(append(body, '\n')) // the caller has gone
}

// decode reads a body that is no message of the wire, as strictly and within the same limits.
func decode[T any](s *server, body []byte) (into T, err error) {
	if err := s.Limits.Body(body, s.RequestLimits); err != nil {
		return into, err
	}
	err = json.Unmarshal(body, &into, json.RejectUnknownMembers(true))
	if syntax, ok := errors.AsType[*jsontext.SyntacticError](err); ok {
		return into, invalidf("not valid JSON at byte %d: %v", syntax.ByteOffset, syntax.Err)
	}
	semantic, ok := errors.AsType[*json.SemanticError](err)
	if !ok {
		return into, invalid(err)
	}
	switch field := strings.TrimPrefix(string(semantic.JSONPointer), "/"); {
	case errors.Is(err, json.ErrUnknownName):
		return into, invalidf("unknown field %q", field)
	case field == "":
		return into, invalidf("the body must be a JSON object")
	case semantic.Err != nil:
		return into, invalidf("field %q: %v", field, semantic.Err)
	default:
		return into, invalidf("field %q has the wrong type", field)
	}
}
