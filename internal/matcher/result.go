package matcher

import (
	"context"
	"math"
	"strconv"

	"github.com/go-json-experiment/json"

	"github.com/sdtw/sdtw/internal/store"
	"github.com/sdtw/sdtw/messages"
)

// encode writes a result in parts that fit in a message, or whole if they would be
// more than mostParts, unless that is 0.
func (m *matcher) encode(result *messages.Result, mostParts int) ([][]byte, error) {
	parts, err := result.EncodeParts(m.bus.MaxBody())
	if mostParts > 0 && len(parts) > mostParts {
		return result.EncodeParts(math.MaxInt)
	}
	return parts, err
}

// fit puts each part that is too large for a message in an object, and replaces it by a
// message that names the object.
func (m *matcher) fit(ctx context.Context, result messages.Result, parts [][]byte, attempt string) error {
	result.Matches = nil
	for i, body := range parts {
		if len(parts) > 1 {
			result.Part, result.Parts = i+1, len(parts)
		}
		result.Object = attempt + "." + strconv.Itoa(i+1)
		err := m.bus.Retry(ctx, func() (err error) {
			parts[i], err = store.Fit(ctx, m.bus.Store, store.Transit, result.Object, body, result)
			return err
		})
		if err != nil {
			return err
		}
	}
	return nil
}

func failure(id string, why *messages.Error) ([]byte, error) {
	return json.Marshal(messages.Result{Format: messages.Format, Request: id, Error: why})
}
