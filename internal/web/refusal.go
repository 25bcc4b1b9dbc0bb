package web

import (
	"cmp"
	"context"
	"errors"
	"net/http"

	"github.com/go-json-experiment/json"

	"github.com/sdtw/sdtw/internal/convert"
	"github.com/sdtw/sdtw/internal/watcher/state/patterns"
	"github.com/sdtw/sdtw/messages"
)

// The codes that only HTTP has.
const (
	unauthorized messages.Code = "unauthorized"
	forbidden    messages.Code = "forbidden"
	notFound     messages.Code = "not_found"
	unavailable  messages.Code = "unavailable"
)

// statuses has 503 for any other code.
var statuses = map[messages.Code]int{
	messages.InvalidRequest:   http.StatusBadRequest,
	messages.InvalidSeries:    http.StatusBadRequest,
	unauthorized:              http.StatusUnauthorized,
	forbidden:                 http.StatusForbidden,
	messages.UnknownSeries:    http.StatusNotFound,
	notFound:                  http.StatusNotFound,
	messages.TooLarge:         http.StatusRequestEntityTooLarge,
	messages.DeadlineExceeded: http.StatusGatewayTimeout,
}

func refuse(w http.ResponseWriter, refusal *messages.Error) {
	switch refusal.Code {
	case unauthorized:
		w.Header().Set("WWW-Authenticate", "Bearer")
	case messages.Busy:
		w.Header().Set("Retry-After", "1")
	}
	body, _ := json.Marshal(map[string]*messages.Error{"error": refusal}) // Errorf has made its text valid
	send(w, cmp.Or(statuses[refusal.Code], http.StatusServiceUnavailable), body)
}

// refusal takes an error without a code for one of the deployment.
func (s *server) refusal(ctx context.Context, err error) *messages.Error {
	refusal, coded := errors.AsType[*messages.Error](err)
	switch {
	case errors.Is(ctx.Err(), context.DeadlineExceeded):
		return messages.Errorf(messages.DeadlineExceeded, "the request took over %v; --web-timeout raises that", s.WebTimeout)
	case ctx.Err() != nil:
		return messages.Errorf(unavailable, "the server is stopping") // or the caller has gone, and hears nothing
	case coded:
		return refusal
	case errors.Is(err, patterns.ErrWaiting):
		return messages.Errorf(messages.DeadlineExceeded, "%v", err)
	}
	return messages.Errorf(unavailable, "%v", s.Store.Explain(err))
}

func invalidf(format string, args ...any) error {
	return messages.Errorf(messages.InvalidRequest, format, args...)
}

// invalid blames the request for an error that has no code yet.
func invalid(err error) error {
	err = convert.Error(err)
	if _, coded := errors.AsType[*messages.Error](err); coded || err == nil {
		return err
	}
	return invalidf("%v", err)
}
