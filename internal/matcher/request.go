package matcher

import (
	"cmp"
	"context"
	"errors"
	"time"

	"github.com/sdtw/sdtw/internal/convert"
	"github.com/sdtw/sdtw/internal/labels"
	"github.com/sdtw/sdtw/internal/matcher/catalog"
	"github.com/sdtw/sdtw/messages"
	"github.com/sdtw/sdtw/pkg/match"
)

// request is a valid request, on its way to a result.
type request struct {
	messages.Compare
	bytes    uint64
	options  match.Options
	selector labels.Selector
	query    operand
	targets  []operand
	listed   listing
	// maxWorkerWait is as in pool.Try. mostParts, unless 0, bounds the parts of the result; a
	// longer one goes by reference.
	maxWorkerWait time.Duration
	mostParts     int
}

// accept makes every check that needs no stored series, so that a bad request
// never waits. admit may refuse the request's object by its size.
func (m *matcher) accept(ctx context.Context, body []byte, admit func(size uint64) error) (*request, error) {
	r := new(request)
	if err := m.decode(r, body); err != nil {
		return nil, err
	}
	if r.Object == "" {
		return r, m.prepare(r)
	}
	return r, m.reading.Do(ctx, 0, func() error {
		if err := m.complete(ctx, r, admit); err != nil {
			return err
		}
		return m.prepare(r)
	})
}

func (m *matcher) decode(r *request, body []byte) error {
	if err := m.Limits.Body(body, m.RequestLimits); err != nil {
		return err
	}
	r.bytes += uint64(len(body))
	return r.Decode(body)
}

// complete reads the rest of a request from its object.
func (m *matcher) complete(ctx context.Context, r *request, admit func(size uint64) error) error {
	object, id, reply := r.Object, r.ID, r.Reply
	whole, err := m.bus.ReadObject(ctx, object, messages.InvalidRequest, admit)
	if err != nil {
		return err
	}
	if err := m.decode(r, whole); err != nil {
		return err
	}
	if r.ID != id || r.Reply != reply {
		return messages.Errorf(messages.InvalidRequest, "id and reply must stand in the message, not only in its object")
	}
	r.Object = object
	return nil
}

func (m *matcher) prepare(r *request) (err error) {
	if err := r.Validate(); err != nil {
		return err
	}
	if r.options, err = convert.Options(r.Options); err != nil {
		return err
	}
	if r.Selector != "" {
		if r.selector, err = labels.NewSelector(nil, r.Selector); err != nil {
			return messages.Errorf(messages.InvalidRequest, "%v", err)
		}
	}
	r.Collection = cmp.Or(r.Collection, messages.Default)
	r.query = m.operand(&r.Query)
	if r.query.fault != nil {
		return messages.Errorf(r.query.fault.Code, "query: %s", r.query.fault.Message)
	}
	r.targets = make([]operand, len(r.Targets))
	for i := range r.Targets {
		r.targets[i] = m.operand(&r.Targets[i])
		if r.targets[i].fault != nil {
			return messages.Errorf(r.targets[i].fault.Code, "target %d: %s", i, r.targets[i].fault.Message)
		}
	}
	return nil
}

func (m *matcher) operand(ref *messages.Ref) operand {
	o := operand{id: ref.ID, revision: ref.Revision}
	if ref.ID == "" {
		if series, err := convert.Prepare(ref.Data, m.settings, m.Limits); err == nil {
			o.series = &catalog.Series{Series: series, Labels: ref.Labels, ChannelCount: len(series.Channels()), Trimmed: series.Trimmed()}
		} else {
			o.fault = m.bus.SenderError(err)
		}
		ref.Data = messages.Data{} // the series has its own copy
	}
	return o
}

// withTimeout runs work under the timeout of a request that came at the given time.
func (r *request) withTimeout(ctx context.Context, came time.Time, work func(context.Context) error) error {
	if r.Timeout == 0 {
		return work(ctx)
	}
	timeout := time.Duration(r.Timeout)
	expired := messages.Errorf(messages.DeadlineExceeded, "no result was ready within the timeout of %v", timeout)
	ctx, cancel := context.WithDeadlineCause(ctx, came.Add(timeout), expired)
	defer cancel()
	err := ctx.Err()
	if err == nil {
		err = work(ctx)
	}
	if err != nil && errors.Is(context.Cause(ctx), expired) {
		return expired
	}
	return err
}

// address saves what it can of the id and reply of a request that may be broken,
// so that its refusal reaches the sender.
func address(body []byte) (id, reply string) {
	var e messages.Envelope
	e.Salvage(body)
	id, reply = e.ID, e.Reply
	if messages.ValidateToken("reply", reply) != nil {
		reply = ""
	}
	if probe := (messages.Compare{ID: id, Query: messages.Ref{ID: "any"}}); probe.Validate() != nil {
		id = ""
	}
	return id, reply
}
