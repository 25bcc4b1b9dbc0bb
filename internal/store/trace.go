package store

import (
	"context"
	"strings"

	"github.com/nats-io/nats.go"
)

// traceHeaders are the W3C's, the most important first.
var traceHeaders = []string{"traceparent", "tracestate", "baggage"}

// traceRoom is their part of the bytes that Room leaves for headers.
const traceRoom = 4 << 10

type traceKey struct{}

// WithTrace remembers an input's trace headers for the outputs made under the
// returned context. A header that would not fit beside a full body is left out.
func WithTrace(ctx context.Context, input nats.Header) context.Context {
	var trace map[string]string
	room := traceRoom
	for _, name := range traceHeaders {
		for key, values := range input {
			// NATS headers are case-sensitive, and tracing libraries disagree.
			if !strings.EqualFold(key, name) {
				continue
			}
			if value := strings.Join(values, ","); len(key)+len(value) <= room {
				if trace == nil {
					trace = map[string]string{}
				}
				trace[key], room = value, room-len(key)-len(value)
			}
			break
		}
	}
	if trace == nil {
		return ctx
	}
	return context.WithValue(ctx, traceKey{}, trace)
}

// Trace returns the headers that WithTrace remembered. The caller must not change them.
func Trace(ctx context.Context) map[string]string {
	trace, _ := ctx.Value(traceKey{}).(map[string]string)
	return trace
}

// NewMsg makes a message that carries the trace headers of ctx.
func NewMsg(ctx context.Context, subject string, body []byte) *nats.Msg {
	msg := &nats.Msg{Subject: subject, Data: body, Header: nats.Header{}}
	for key, value := range Trace(ctx) {
		msg.Header.Set(key, value)
	}
	return msg
}
