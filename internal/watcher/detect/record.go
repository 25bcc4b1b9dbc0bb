package detect

import (
	"fmt"

	"github.com/go-json-experiment/json"

	"github.com/sdtw/sdtw/messages"
	"github.com/sdtw/sdtw/pkg/match"
)

// recordFormat is the newest. A pattern is written in the oldest whose watchers run it rightly.
const recordFormat = 3

// Record is one revision of a pattern, as it is stored. That of a delete is kept too, so that an
// older revision that comes again cannot bring the pattern back.
type Record struct {
	Format int `json:"format"`
	// Revision is the sequence number of the pattern's message.
	Revision uint64 `json:"revision"`
	messages.Pattern
}

// Encode writes the stored form.
func (r Record) Encode() ([]byte, error) {
	r.Format = 1
	if r.MinScore != nil || r.MaxDelay != "" || r.Early != 0 || r.Normalize == string(match.Z) && r.Stretch != 0 {
		r.Format = 2
	}
	if r.Penalty != 0 {
		r.Format = 3
	}
	return json.Marshal(&r, json.Deterministic(true))
}

// DecodeRecord reads what Encode wrote.
func DecodeRecord(data []byte) (r Record, err error) {
	err = json.Unmarshal(data, &r)
	if r.Format > recordFormat {
		err = fmt.Errorf("a pattern was %w", messages.ErrNewerFormat)
	}
	return r, err
}
