package messages

import (
	"fmt"
	"strings"
)

// Code says what kind of fault an [Error] is.
type Code string

// The codes. A reader should expect others to be added.
const (
	InvalidRequest Code = "invalid_request"
	InvalidSeries  Code = "invalid_series"
	UnknownSeries  Code = "unknown_series"
	TooLarge       Code = "too_large"
	Internal       Code = "internal"
	// Busy is an rpc request that a matcher had no room for. Send it again later.
	Busy Code = "busy"
	// DeadlineExceeded is a request whose [Compare.Timeout] ran out.
	DeadlineExceeded Code = "deadline_exceeded"
)

// Error is why a message, or one target of a request, was refused.
type Error struct {
	Code    Code   `json:"code"`
	Message string `json:"message"`
}

// Errorf makes an Error. It shortens a long message, which may quote its input,
// so that a refusal always fits in a NATS message.
func Errorf(code Code, format string, args ...any) *Error {
	const most = 2000
	text := fmt.Sprintf(format, args...)
	if len(text) > most {
		text = text[:most] + "..."
	}
	return &Error{Code: code, Message: strings.ToValidUTF8(text, "?")}
}

func (e *Error) Error() string { return string(e.Code) + ": " + e.Message }

// coded gives err a code, and keeps nil as it is.
func coded(code Code, err error) error {
	if err == nil {
		return nil
	}
	return Errorf(code, "%v", err)
}
