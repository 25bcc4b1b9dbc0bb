package detect

import (
	"fmt"
	"time"

	"github.com/go-json-experiment/json"

	"github.com/sdtw/sdtw/internal/convert"
	"github.com/sdtw/sdtw/internal/labels"
	"github.com/sdtw/sdtw/messages"
	"github.com/sdtw/sdtw/pkg/match"
)

const recordFormat = 1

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
	r.Format = recordFormat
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

const minStep, maxStep = time.Millisecond, 366 * 24 * time.Hour

// Compiled is a pattern ready to run.
type Compiled struct {
	*match.Pattern
	Selector labels.Selector
}

// Compile takes a valid pattern that is not a delete. Its error is a *messages.Error.
func Compile(in *messages.Pattern) (*Compiled, error) {
	if step := time.Duration(in.Step); step < minStep || step > maxStep {
		return nil, messages.Errorf(messages.InvalidRequest, "step is %v: it must be from 1ms to a year", step)
	}
	selector, err := labels.NewSelector(in.Match, in.Selector)
	if err != nil {
		return nil, messages.Errorf(messages.InvalidRequest, "%v", err)
	}
	options, err := convert.FindOptions(in)
	if err != nil {
		return nil, err
	}
	shape, err := match.Prepare(in.Values)
	if err != nil {
		return nil, convert.Error(err)
	}
	pattern, err := match.NewPattern(shape, options)
	return &Compiled{pattern, selector}, convert.Error(err)
}
