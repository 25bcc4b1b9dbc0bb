package web

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"

	"github.com/sdtw/sdtw/internal/convert"
	"github.com/sdtw/sdtw/internal/dataset"
	"github.com/sdtw/sdtw/internal/history"
	"github.com/sdtw/sdtw/internal/labels"
	"github.com/sdtw/sdtw/internal/matcher/share"
	"github.com/sdtw/sdtw/internal/stored"
	"github.com/sdtw/sdtw/messages"
	"github.com/sdtw/sdtw/pkg/match"
)

const (
	usualMatches, mostMatches = 5, 100_000
	// batchPoints of targets are searched together, so that a collection need not fit in memory.
	batchPoints = 1 << 20
)

// notForFind are the fields of a pattern that say what is stored, or when it is reported.
var notForFind = []string{"id", "values", "delete", "max_delay", "early"}

type findRequest struct {
	operands
	Rate    bool           `json:"rate"`
	Average int            `json:"average"`
	Weights *match.Weights `json:"weights"`
	// Options has every other member, which is a field of messages.Pattern.
	Options map[string]jsontext.Value `json:",embed"`
}

type findResult struct {
	Matches []occurrence `json:"matches"`
	Notes   []string     `json:"notes,omitempty"`
}

type occurrence struct {
	Target    string    `json:"target"`
	Start     int       `json:"start"`
	End       int       `json:"end"`
	Distance  float64   `json:"distance"`
	StartTime time.Time `json:"start_time,omitzero"`
	EndTime   time.Time `json:"end_time,omitzero"`
	Score     *float64  `json:"score,omitzero"`
}

func (f *findRequest) pattern() (p messages.Pattern, err error) {
	for _, name := range notForFind {
		if f.Options[name] != nil {
			return p, invalidf("%s is no option of find; the shape goes in query", name)
		}
	}
	body, err := json.Marshal(f.Options)
	if err == nil {
		err = p.Decode(body)
	}
	if err == nil && p.Step < 0 {
		err = invalidf("step must not be negative")
	}
	return p, err
}

func (s *server) find(ctx context.Context, r request) (none findResult, err error) {
	in, err := decode[findRequest](s, r.body)
	if err != nil {
		return none, err
	}
	p, err := in.pattern()
	if err = cmp.Or(err, in.check(s.MaxGap)); err != nil {
		return none, err
	}
	selector, err := labels.NewSelector(p.Match, p.Selector)
	if err != nil {
		return none, invalid(err)
	}
	query, err := s.load(ctx, in.Collection, &in.Query, "query")
	if err != nil {
		return none, err
	}
	search, err := s.newSearch(&in, &p, query)
	if err != nil {
		return none, invalid(err)
	}
	add := func(target dataset.Series) error {
		switch {
		case !selector.MatchesSeries(target.ID, target.Labels):
			return nil
		case len(target.Channels) != len(query.Channels) && in.Targets == nil:
			search.otherChannels++
			return nil
		}
		return search.add(ctx, target)
	}
	var unreadable int
	if in.Targets != nil {
		err = s.eachTarget(ctx, &in.operands, add)
	} else {
		unreadable, err = stored.Scan(ctx, s.Store, in.Collection, &share.All, add)
	}
	if err != nil {
		return none, err
	}
	return search.finish(ctx, unreadable)
}

// search takes its targets one by one, and keeps only the best matches.
type search struct {
	*server
	in      *findRequest
	shape   history.Shape
	pattern *match.Pattern
	finder  history.Finder
	k       int

	batch                                                   history.History
	held, points, counters, timed, otherChannels, tooCoarse int
	found                                                   []occurrence
}

func (s *server) newSearch(in *findRequest, p *messages.Pattern, query dataset.Series) (*search, error) {
	o, err := convert.FindOptions(p)
	switch {
	case err != nil:
		return nil, err
	case in.K != nil:
		o.K = min(*in.K, mostMatches+1)
	case o.MaxDistance == nil && o.MinScore == nil:
		o.K = usualMatches
	default:
		o.K = mostMatches + 1
	}
	o.Weights = in.Weights
	f := &search{server: s, in: in, k: o.K, batch: history.History{MaxGap: *in.MaxGap}}
	if f.shape, err = history.NewShape(f.source(query), time.Duration(p.Step), p.Step != 0); err != nil {
		return nil, err
	}
	if in.Average != 0 {
		if err := f.shape.Average(in.Average); err != nil {
			return nil, err
		}
	}
	f.pattern, err = newPattern(&f.shape, o)
	f.finder = f.shape.BestOfAll(f.pattern, o)
	return f, err
}

func (f *search) source(s dataset.Series) history.Source {
	sources, counters := history.Sources([]dataset.Series{s}, f.isCounter, f.in.Rate)
	f.counters += counters
	if s.Times != nil {
		f.timed++
	}
	return sources[0]
}

func (f *search) add(ctx context.Context, target dataset.Series) error {
	source := f.source(target)
	if f.batch.TooCoarse(&f.shape, &source) {
		f.tooCoarse++
	}
	length := len(target.Channels[0])
	// A fine step makes more points than there are samples.
	if step := f.shape.StepIn(&source, ""); step > 0 {
		length = max(length, int(min(float64(target.Times[length-1].Sub(target.Times[0])/step), float64(length)*float64(f.batch.MaxGap))))
	}
	f.batch.Targets, f.held, f.points = append(f.batch.Targets, source), f.held+length*len(target.Channels), f.points+length
	if most := f.Limits.MaxPoints; most > 0 && length > most {
		return messages.Errorf(messages.TooLarge, "series %q has %d points on that step, over the limit of %d; --max-points raises it", target.ID, length, most)
	}
	if err := f.RequestLimits.Cells(float64(f.shape.Len()) * float64(f.points)); err != nil || f.held < batchPoints {
		return err
	}
	return f.flush(ctx)
}

func (f *search) flush(ctx context.Context) error {
	found, err := f.batch.Find(ctx, &f.shape, f.finder, func(int) {})
	if err != nil {
		return invalid(err)
	}
	for _, o := range found[:min(len(found), f.k)] {
		one := occurrence{Target: o.In.ID, Start: o.In.Offset + o.Start, End: o.In.Offset + o.End, Distance: o.Distance, Score: score(f.pattern, o.Distance)}
		if o.In.Times != nil {
			one.StartTime, one.EndTime = o.In.Times[o.Start].UTC(), o.In.Times[o.End].UTC()
		}
		f.found = append(f.found, one)
	}
	slices.SortStableFunc(f.found, func(a, b occurrence) int { return cmp.Compare(a.Distance, b.Distance) })
	f.found, f.batch.Targets, f.held = f.found[:min(len(f.found), f.k)], nil, 0
	return nil
}

func (f *search) finish(ctx context.Context, unreadable int) (result findResult, err error) {
	switch err := f.flush(ctx); {
	case err != nil:
		return result, err
	case len(f.found) > mostMatches:
		return result, messages.Errorf(messages.TooLarge, "there are over %d matches; give a lower k, or a tighter threshold", mostMatches)
	case f.shape.Imposed && f.timed == 0:
		return result, invalidf("step needs series with times")
	case f.in.Rate && f.counters == 0:
		return result, invalidf("rate finds no counter: no name matches the server's --counters, or the values keep falling a little")
	}
	result.Matches = f.found
	note := func(count int, text string) {
		if count > 0 {
			result.Notes = append(result.Notes, fmt.Sprint(count, " of the series ", text))
		}
	}
	note(unreadable, "are unreadable")
	note(f.otherChannels, "are left out, as they have another number of channels")
	note(f.tooCoarse, "cannot match, as their samples are over max_gap steps apart; give a longer step")
	if !f.in.Rate && f.in.Collection != messages.Live {
		note(f.counters, "are counters, which a watcher takes as rates; rate does so here")
	}
	return result, nil
}

// mostSpan bounds the memory of a pattern, and the work between two looks at whether the caller has gone.
const mostSpan = 20_000

func newPattern(shape *history.Shape, o match.FindOptions) (*match.Pattern, error) {
	if span := float64(shape.Len()*len(shape.Points)) * max(o.Stretch, 1); span > mostSpan {
		return nil, messages.Errorf(messages.TooLarge, "the shape, stretched, has %.0f values, and the most is %d; give a longer step, or less stretch", span, mostSpan)
	}
	return shape.Pattern(o)
}

// score is nil for a pattern that has none.
func score(p *match.Pattern, distance float64) *float64 {
	if score, ok := p.Score(match.Occurrence{Distance: distance}); ok {
		return &score
	}
	return nil
}
