package matcher

import (
	"cmp"
	"context"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"

	"github.com/sdtw/sdtw/internal/bridge"
	"github.com/sdtw/sdtw/messages"
	"github.com/sdtw/sdtw/pkg/match"
)

// request is a valid request, on its way to a result.
type request struct {
	messages.Compare
	bytes   int
	options match.Options
	query   operand
	targets []operand
}

// accept makes every check that needs no stored series, so that a bad request
// never waits.
func (m *matcher) accept(ctx context.Context, body []byte) (*request, error) {
	r := &request{bytes: len(body)}
	err := r.Decode(body)
	if err == nil && r.Object != "" {
		err = m.pool.Do(ctx, func() error { return m.complete(ctx, r) })
	}
	if err != nil {
		return nil, err
	}
	if err := r.Validate(); err != nil {
		return nil, err
	}
	if refusal := bridge.Exceeds("targets", len(r.Targets), m.MaxTargets, "--max-targets"); refusal != nil {
		return nil, refusal
	}
	if r.options, err = bridge.Options(r.Options); err != nil {
		return nil, err
	}
	r.Collection = cmp.Or(r.Collection, messages.Default)
	if r.query = m.operand(&r.Query); r.query.fault != nil {
		return nil, messages.Errorf(r.query.fault.Code, "query: %s", r.query.fault.Message)
	}
	r.targets = make([]operand, len(r.Targets))
	for i := range r.Targets {
		if r.targets[i] = m.operand(&r.Targets[i]); r.targets[i].fault != nil {
			return nil, messages.Errorf(r.targets[i].fault.Code, "target %d: %s", i, r.targets[i].fault.Message)
		}
	}
	return r, nil
}

// complete reads the rest of a request from its object.
func (m *matcher) complete(ctx context.Context, r *request) error {
	object, id, reply := r.Object, r.ID, r.Reply
	whole, err := m.bus.Input(ctx, object, messages.InvalidRequest, m.Limits.Size)
	if err != nil {
		return err
	}
	if err := r.Decode(whole); err != nil {
		return err
	}
	if r.ID != id || r.Reply != reply {
		return messages.Errorf(messages.InvalidRequest, "id and reply must stand in the message, not only in its object")
	}
	r.Object, r.bytes = object, len(whole)
	return nil
}

func (m *matcher) operand(ref *messages.Ref) operand {
	o := operand{id: ref.ID, revision: ref.Revision}
	if ref.ID == "" {
		o.series, o.fault = bridge.Prepare(ref.Data, m.Settings, m.Limits)
		ref.Data = messages.Data{} // the series has its own copy
	}
	return o
}

// address saves what it can of the id and reply of a request that may be broken,
// so that its refusal reaches the sender.
func address(body []byte) (id, reply string) {
	var raw struct {
		ID    jsontext.Value `json:"id"`
		Reply jsontext.Value `json:"reply"`
	}
	// Each step leaves what it read before an error, and nothing for a non-string.
	_ = json.Unmarshal(body, &raw, jsontext.AllowDuplicateNames(true), jsontext.AllowInvalidUTF8(true))
	_ = json.Unmarshal(raw.ID, &id)
	_ = json.Unmarshal(raw.Reply, &reply)
	if messages.ValidateToken("reply", reply) != nil {
		reply = ""
	}
	if probe := (messages.Compare{ID: id, Query: messages.Ref{ID: "any"}}); probe.Validate() != nil {
		id = ""
	}
	return id, reply
}
