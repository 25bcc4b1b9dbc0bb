package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/sdtw/sdtw/internal/cli/report"
	"github.com/sdtw/sdtw/internal/daemon"
	"github.com/sdtw/sdtw/internal/dataset"
	"github.com/sdtw/sdtw/internal/feed"
	"github.com/sdtw/sdtw/internal/labels"
	"github.com/sdtw/sdtw/internal/store"
)

type watchSendCmd struct {
	Set      string            `arg:"" help:"A file, a folder of files, - for standard input, or promql:QUERY."`
	Name     string            `help:"The metric name of every series. Where there are several, an id that it hides becomes the label series."`
	Label    map[string]string `placeholder:"NAME=VALUE" mapsep:"none" help:"A label for every series. May be repeated."`
	Type     string            `placeholder:"KIND" values:"counter gauge" help:"counter, which is watched as a rate, or gauge. If absent, the watchers go by the name."`
	Step     time.Duration     `placeholder:"D" help:"The time between the points of series without times. They end now, unless --start or --end is given."`
	Start    string            `placeholder:"TIME" xor:"shift" help:"Move all times alike, so that the first is this one."`
	End      string            `placeholder:"TIME" xor:"shift" help:"Move all times alike, so that the last is this one, such as now."`
	MaxAhead time.Duration     `default:"24h" help:"Leave out samples further in the future. Give what the watchers have."`
	Wait     time.Duration     `default:"30s" help:"Fail if the watchers take no sample for this long; 0 only queues them."`
	outputFlags
	inputFlags
	natsFlags
}

func (c *watchSendCmd) Run(ctx context.Context, console *daemon.Console) error {
	now := time.Now()
	anchor, err := dataset.ParseInstant(cmp.Or(c.Start, c.End), now.Truncate(time.Second))
	if err = cmp.Or(err, c.check()); err != nil {
		return daemon.Misuse("%w", err)
	}
	c.Files.KeepHoles = true
	set, err := c.read(ctx, c.Set, console)
	if err != nil {
		return err
	}
	set = slices.DeleteFunc(set, func(s dataset.Series) bool {
		if len(s.Channels) > 1 {
			console.Note("left out %q: it has %d channels, and a watched series has one", s.ID, len(s.Channels))
		}
		return len(s.Channels) > 1
	})
	if len(set) == 0 {
		return errors.New("no series is left to send")
	}
	if err := c.setTimes(set, anchor.Time(now.Truncate(time.Second))); err != nil {
		return err
	}
	series, err := feed.Select(set, feed.Naming{Name: c.Name, Labels: c.Label, Fallback: c.stem()}, now.Add(c.MaxAhead))
	if err != nil {
		return err
	}
	total := c.noteLeftOut(console, series)
	if total == 0 {
		return errors.New("no sample is left to send")
	}
	return c.withStore(console, func(s *store.Store) error {
		bar := newProgress(console, total)
		sent, err := feed.Send(ctx, s, feed.Samples(series, c.Type), c.Wait, bar.add)
		bar.hide()
		if err != nil {
			return fmt.Errorf("%d of %d samples were queued: %w", sent, total, err)
		}
		return c.print(console, series)
	})
}

func (c *watchSendCmd) check() error {
	_, hasName := c.Label[labels.Name]
	switch {
	case min(c.Step, c.MaxAhead, c.Wait) < 0:
		return errors.New("--step, --max-ahead and --wait must not be negative")
	case hasName:
		return errors.New("give the metric name as --name, not as a label")
	case c.Type != "" && c.Type != "counter" && c.Type != "gauge":
		return fmt.Errorf("--type is %q; it takes counter or gauge", c.Type)
	}
	return nil
}

// stem is the name of the file, if the set is one.
func (c *watchSendCmd) stem() string {
	if c.Set == "-" || strings.HasPrefix(c.Set, promqlPrefix) {
		return ""
	}
	return dataset.Stem(c.Set)
}

// setTimes gives times to series that have none, and moves the set to start or end at anchor.
func (c *watchSendCmd) setTimes(set []dataset.Series, anchor time.Time) error {
	for i, s := range set {
		switch n := len(s.Channels[0]); {
		case s.Times != nil && c.Step != 0:
			return daemon.Misuse("--step is for series without times, and %q has them", s.ID)
		case s.Times != nil:
		case c.Step == 0:
			return daemon.Misuse("series %q has no times; give the time between its points as --step", s.ID)
		case c.Step > math.MaxInt64/time.Duration(n):
			return daemon.Misuse("--step makes series %q longer than 292 years", s.ID)
		default:
			for j := range n {
				set[i].Times = append(set[i].Times, anchor.Add(time.Duration(j)*c.Step))
			}
		}
	}
	if c.Start == "" && c.End == "" && c.Step == 0 {
		return nil
	}
	var ends []time.Time
	for _, s := range set {
		ends = append(ends, s.Times[0], s.Times[len(s.Times)-1])
	}
	from := slices.MaxFunc(ends, time.Time.Compare)
	if c.Start != "" {
		from = slices.MinFunc(ends, time.Time.Compare)
	}
	for i, s := range set {
		set[i].Times = make([]time.Time, len(s.Times)) // series may share theirs
		for j, t := range s.Times {
			// In seconds, since a Duration overflows at 292 years.
			set[i].Times[j] = time.Unix(anchor.Unix()+t.Unix()-from.Unix(), int64(anchor.Nanosecond()+t.Nanosecond()-from.Nanosecond()))
		}
	}
	return nil
}

// noteLeftOut says what a watcher would drop, and returns the number of the other samples.
func (c *watchSendCmd) noteLeftOut(console *daemon.Console, series []feed.Series) (total int) {
	var early, ahead, repeats int
	for _, s := range series {
		total, early, ahead, repeats = total+len(s.Times), early+s.Early, ahead+s.Ahead, repeats+s.Repeats
	}
	note := func(count int, why string) {
		if count > 0 {
			console.Note("left out %d of the samples, which a watcher would drop: %s", count, why)
		}
	}
	note(early, "they are before 1970; --start or --end moves them")
	note(ahead, fmt.Sprintf("they are more than --max-ahead (%v) in the future; --start or --end moves them", c.MaxAhead))
	note(repeats, "each has the time of the one before")
	return total
}

func (c *watchSendCmd) print(console *daemon.Console, series []feed.Series) error {
	ids := make([]string, len(series))
	for i, s := range series {
		ids[i] = s.Key.ID()
	}
	w := c.writer(console, report.Column{Name: "series", IDs: ids}, report.Column{Name: "sent", Width: 7, Right: true},
		report.Column{Name: "gaps", Right: true}, report.Column{Name: "left_out", Right: true},
		report.Column{Name: "start", Width: 20}, report.Column{Name: "end"})
	for i, s := range series {
		w.Text(ids[i])
		w.Int(int64(len(s.Times)))
		w.Int(int64(s.Gaps))
		w.Int(int64(s.Early + s.Ahead + s.Repeats))
		for _, j := range []int{0, len(s.Times) - 1} {
			if s.Times == nil {
				w.Text("")
			} else {
				w.Text(time.Unix(0, s.Times[j]).UTC().Format(time.RFC3339Nano))
			}
		}
	}
	return w.Flush()
}
