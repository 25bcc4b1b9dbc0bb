package web

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"net/url"
	"slices"
	"strconv"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/sdtw/sdtw/internal/dataset"
	"github.com/sdtw/sdtw/internal/feed"
	"github.com/sdtw/sdtw/internal/history"
	"github.com/sdtw/sdtw/internal/metric"
	"github.com/sdtw/sdtw/internal/store"
	"github.com/sdtw/sdtw/internal/stored"
	"github.com/sdtw/sdtw/messages"
)

func (s *server) watchSelection(ctx context.Context, t *set, in *selection) (change, error) {
	shape, _, err := t.shape(in, true)
	if err != nil {
		return change{}, err
	}
	p := in.Options
	p.Values, p.Step = shape.Points[0], messages.Duration(shape.Step)
	return s.sendPattern(ctx, p)
}

// replayLabel keeps a replay apart from the live series and from other replays, behind which its samples would be late.
const replayLabel = "replay"

type replayRequest struct {
	Label string `json:"label"`
	// Step is for series without times, which end now.
	Step messages.Duration `json:"step"`
}

// replay sends a set to the watchers, and keeps it under their ids to show its detections.
func (s *server) replay(ctx context.Context, t *set, in *replayRequest) (queued, error) {
	if t.areRates || in.Label == "" {
		return queued{}, invalidf("a replay needs a label, and series that are not the watchers' own")
	}
	now, step, all := time.Now().Truncate(time.Second), time.Duration(in.Step), slices.Clone(t.raw)
	for i, one := range all {
		n := len(one.Channels[0])
		if one.Times != nil {
			continue
		}
		if step <= 0 || float64(step)*float64(n) > float64(now.UnixNano()) {
			return queued{}, invalidf("series %q has no times, so it needs a step at which it begins after 1970", one.ID)
		}
		all[i].Times = metric.StoredTimes(now.Add(-time.Duration(n-1)*step), step, 0, n)
	}
	naming := feed.Naming{Labels: map[string]string{replayLabel: in.Label}, Fallback: "value"}
	if len(all) > 0 && t.listing.From == "" {
		naming.Fallback = dataset.Stem(cmp.Or(t.listing.Series[0].Set, naming.Fallback))
	}
	named, err := feed.Select(all, naming, now.Add(cmp.Or(s.MaxAhead, 24*time.Hour)))
	if err != nil {
		return queued{}, invalid(err)
	}
	for i, one := range named {
		all[i].ID, all[i].Labels = one.Key.ID(), nil
	}
	sent := s.newSet(Input{}, false, File{Set: dataset.Set{Series: all}})
	// Its commands read the series where the replay did.
	listed := sent.listing.Series
	for i, original := range t.listing.Series {
		listed[i].Set, listed[i].Name = original.Set, original.Name
	}
	sent.listing = t.listing
	sent.listing.Series = listed
	if err := s.keep(source{Replay: in.Label}, sent); err != nil {
		return queued{}, err
	}
	count, err := feed.Send(ctx, s.Store, feed.Samples(named, ""), watcherWait, func(int) {})
	return queued{count}, err
}

const shownDetections = 200

func (s *server) latestDetections(ctx context.Context, _ request) (detectionList, error) {
	info, err := s.Store.Info(ctx, store.Detections)
	if err != nil {
		return detectionList{}, err
	}
	after := max(info.State.LastSeq, shownDetections) - shownDetections
	return s.listDetections(ctx, request{parameters: url.Values{"after": {fmt.Sprint(after)}}})
}

// detectionView has as much as is still known of a detection.
type detectionView struct {
	Detection messages.Detection `json:"detection"`
	Stored    time.Time          `json:"stored"`
	// Pattern is nil if it has been replaced or deleted.
	Pattern *messages.Pattern `json:"pattern"`
	// Source has the series, of which Around is the part around the detection.
	Source      *source      `json:"source"`
	Around      *line        `json:"around"`
	Explanation *explanation `json:"explanation"`
	Notes       []string     `json:"notes"`
}

func (s *server) explainDetection(ctx context.Context, r request) (v detectionView, err error) {
	sequence, _ := strconv.ParseUint(r.id, 10, 64)
	m, err := s.Store.Message(ctx, store.Detections, max(sequence, 1))
	d := &v.Detection
	switch {
	case sequence == 0 || errors.Is(err, jetstream.ErrMsgNotFound) || err == nil && (d.Decode(m.Data) != nil || d.Pattern == ""):
		return v, messages.Errorf(notFound, "there is no detection %.40s; it may have expired", r.id)
	case err != nil:
		return v, err
	}
	v.Stored = m.Time
	record, err := s.patternRecord(ctx, d.Pattern)
	if err != nil {
		return v, err
	}
	if record.Revision == d.PatternRevision {
		v.Pattern = &record.Pattern
	} else {
		v.Notes = append(v.Notes, "The pattern has been replaced or deleted since.")
	}
	whole := s.samplesOf(ctx, &v)
	if whole == nil {
		v.Notes = append(v.Notes, "Its samples are not at hand: the live window does not cover that time, and no Prometheus has them.")
		return v, nil
	}
	from, to := float64(d.Start.UnixMicro())/1000, float64(d.End.UnixMicro())/1000
	around := cut(whole.Series, span{From: from - (to - from), To: to + (to - from)})
	v.Around = new(thin(&around, mostSteps, s.MaxGap))
	if v.Pattern == nil {
		return v, nil
	}
	values := v.Pattern.Values
	if d.Provisional {
		values = values[:int(math.Round(v.Pattern.Early*float64(len(values))))]
	}
	whole.Series = cut(whole.Series, span{From: from, To: to})
	if v.Explanation, err = s.explain(ctx, values, *whole, time.Duration(v.Pattern.Step), v.Pattern, ""); err != nil {
		v.Notes = append(v.Notes, err.Error())
	}
	return v, nil
}

// samplesOf looks for a detection's series in the replay that it came from, in Prometheus, and in its live window.
func (s *server) samplesOf(ctx context.Context, v *detectionView) *history.Source {
	d := &v.Detection
	length := d.End.Sub(d.Start)
	covers := func(t *set, from source) bool {
		i, ok := t.index[d.Series]
		if !ok || t.raw[i].Times == nil {
			return false
		}
		times := t.raw[i].Times
		if ok = times[0].Sub(d.Start) <= length/10 && d.End.Sub(times[len(times)-1]) <= length/10; ok {
			v.Source = &from
		}
		return ok
	}
	series := func(t *set) *history.Source { return new(t.history.Targets[t.index[d.Series]]) }

	from := source{Replay: d.Labels[replayLabel]}
	if t := s.sets.get(from); from.Replay != "" && t != nil && covers(t, from) {
		return series(t)
	}
	if s.Query != nil && from.Replay == "" {
		// Prometheus repeats the last sample into the future.
		end := slices.MinFunc([]time.Time{d.End.Add(length), time.Now()}, time.Time.Compare)
		from = source{PromQL: d.Series, Start: d.Start.Add(-length).Format(time.RFC3339Nano), End: end.UTC().Format(time.RFC3339Nano)}
		if t, err := s.set(ctx, from, false); err != nil {
			v.Notes = append(v.Notes, "Prometheus: "+s.refusal(ctx, err).Message)
		} else if covers(t, from) {
			return series(t)
		}
	}
	window, err := stored.Load(ctx, s.Store, messages.Live, d.Series, dataset.Instant{}, dataset.Instant{})
	if err != nil {
		if !errors.Is(err, store.ErrNotFound) {
			v.Notes = append(v.Notes, "The live window: "+err.Error())
		}
		return nil
	}
	t := s.newSet(Input{}, true, File{Set: dataset.Set{Series: []dataset.Series{window}}})
	if covers(t, source{Collection: messages.Live, Selector: d.Series}) {
		return series(t)
	}
	return nil
}
