package messages

import (
	"errors"
	"fmt"
	"strings"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"
)

// Format is the version of the outputs that this package writes, and the
// newest that it reads.
const Format = 1

// ErrNewerFormat is wrapped by the error for an output of a later [Format].
var ErrNewerFormat = errors.New("written by a newer version of sdtw")

// decodeInput refuses unknown, repeated and wrongly cased names, and words the
// refusal in terms of the JSON and not of our Go types.
func decodeInput[T Series | Compare | Sample | Pattern](data []byte, into *T, code Code) error {
	err := json.Unmarshal(data, into, json.RejectUnknownMembers(true))
	if err == nil {
		return nil
	}
	if syntax, ok := errors.AsType[*jsontext.SyntacticError](err); ok {
		if errors.Is(err, jsontext.ErrDuplicateName) {
			return Errorf(code, "field %q is given twice", fieldName(syntax.JSONPointer))
		}
		return Errorf(code, "not valid JSON at byte %d: %v", syntax.ByteOffset, syntax.Err)
	}
	semantic, ok := errors.AsType[*json.SemanticError](err)
	if !ok {
		return coded(code, err)
	}
	field := fieldName(semantic.JSONPointer)
	if inner, ok := errors.AsType[*Error](err); ok {
		return Errorf(inner.Code, "field %q: %s", field, inner.Message)
	}
	switch {
	case errors.Is(err, json.ErrUnknownName):
		return Errorf(code, "unknown field %q", field)
	case field == "":
		return Errorf(code, "the body must be a JSON object")
	case len(semantic.JSONValue) > 0:
		return Errorf(code, "field %q cannot be %.80s", field, string(semantic.JSONValue))
	case semantic.Err != nil:
		return Errorf(code, "field %q: %v", field, semantic.Err)
	}
	return Errorf(code, "field %q has the wrong type", field)
}

func fieldName(p jsontext.Pointer) string { return strings.TrimPrefix(string(p), "/") }

// decodeOutput ignores unknown names. format points into the value decoded.
func decodeOutput[T Features | Result | Rejected | Detection](data []byte, into *T, format *int) error {
	err := json.Unmarshal(data, into, jsontext.AllowDuplicateNames(true))
	if err != nil {
		// A later format may have changed any other field's type.
		var probe struct {
			Format int `json:"format"`
		}
		if json.Unmarshal(data, &probe) == nil {
			*format = probe.Format
		}
	}
	if *format > Format {
		return fmt.Errorf("%w: it has format %d, and this version reads up to %d", ErrNewerFormat, *format, Format)
	}
	return err
}

// Envelope is the fields of a [Series] or a [Compare] that say where it belongs.
type Envelope struct {
	ID, Collection, Reply, Object string
}

// Salvage sets those fields that it can find in a body that may be broken, so that
// even its refusal can be addressed. It validates nothing.
func (e *Envelope) Salvage(data []byte) {
	var raw struct {
		ID         jsontext.Value `json:"id"`
		Collection jsontext.Value `json:"collection"`
		Reply      jsontext.Value `json:"reply"`
		Object     jsontext.Value `json:"object"`
	}
	// Each step leaves what it read before an error, and nothing for a non-string.
	_ = json.Unmarshal(data, &raw, jsontext.AllowDuplicateNames(true), jsontext.AllowInvalidUTF8(true))
	_ = json.Unmarshal(raw.ID, &e.ID)
	_ = json.Unmarshal(raw.Collection, &e.Collection)
	_ = json.Unmarshal(raw.Reply, &e.Reply)
	_ = json.Unmarshal(raw.Object, &e.Object)
}
