package messages

import (
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"strings"
	"unicode/utf8"
)

const (
	// DefaultPrefix starts every subject unless a deployment sets its own.
	DefaultPrefix Prefix = "sdtw"
	// Default stands for an absent collection or reply.
	Default = "default"

	maxID    = 1024
	maxToken = 64
)

// Prefix starts every subject of one deployment. It is one token, or several
// joined by dots.
type Prefix string

// Validate reports whether subjects and stream names can be made from p.
func (p Prefix) Validate() error {
	for token := range strings.SplitSeq(string(p), ".") {
		if !isToken(token) || len(p) > maxToken {
			return fmt.Errorf("prefix %q must be at most %d letters, digits, _ or -, with single dots between tokens", string(p), maxToken)
		}
	}
	return nil
}

// Series is the subject that takes a [Series].
func (p Prefix) Series() string { return string(p) + ".v1.series" }

// Features is the subject that holds the [Features] of one series. Its last
// token is the first 32 hexadecimal digits of the id's SHA-256.
func (p Prefix) Features(collection, id string) string {
	sum := sha256.Sum256([]byte(id))
	return p.features(collection) + hex.EncodeToString(sum[:16])
}

// Collection matches the features subjects of one collection, or of all for "*".
func (p Prefix) Collection(collection string) string { return p.features(collection) + "*" }

func (p Prefix) features(collection string) string {
	return string(p) + ".v1.features." + orDefault(collection) + "."
}

// Compare is the subject that queues a [Compare].
func (p Prefix) Compare() string { return string(p) + ".v1.compare" }

// Distances is the subject that holds the [Result] of each queued request with
// that reply token, or of all for "*".
func (p Prefix) Distances(reply string) string {
	return string(p) + ".v1.distances." + orDefault(reply)
}

// RPCCompare is the subject that answers a [Compare] with a [Result].
func (p Prefix) RPCCompare() string { return string(p) + ".v1.rpc.compare" }

// RPCCancel is the subject that stops the work of an rpc request. The body is
// that request's reply subject.
func (p Prefix) RPCCancel() string { return string(p) + ".v1.rpc.cancel" }

// Rejected is the subject that holds a [Rejected] for each refused message.
func (p Prefix) Rejected() string { return string(p) + ".v1.rejected" }

// ValidateToken reports whether value may stand as a collection or a reply.
// The empty string may: it means [Default]. The error calls the value field.
func ValidateToken(field, value string) error {
	if value != "" && !isToken(value) {
		return fmt.Errorf("%s %.80q must be 1 to %d letters, digits, _ or -", field, value, maxToken)
	}
	return nil
}

func isToken(s string) bool {
	return s != "" && len(s) <= maxToken && !strings.ContainsFunc(s, func(r rune) bool {
		return (r < 'a' || r > 'z') && (r < 'A' || r > 'Z') && (r < '0' || r > '9') && r != '_' && r != '-'
	})
}

func validateID(field, id string) error {
	switch {
	case len(id) > maxID:
		return fmt.Errorf("%s has %d bytes; the most is %d", field, len(id), maxID)
	case !utf8.ValidString(id):
		return fmt.Errorf("%s %q is not UTF-8 text", field, id)
	}
	return nil
}

func orDefault(token string) string {
	if token == "" {
		return Default
	}
	return token
}
