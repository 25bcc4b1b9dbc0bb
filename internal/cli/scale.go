package cli

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/sdtw/sdtw/internal/daemon"
	"github.com/sdtw/sdtw/internal/dataset"
	"github.com/sdtw/sdtw/internal/kernel"
	"github.com/sdtw/sdtw/messages"
	"github.com/sdtw/sdtw/pkg/dtw"
	"github.com/sdtw/sdtw/pkg/match"
)

// scaleFlag chooses the weights from the data. Requests carry only those weights, so that a pair's distance depends on nothing else.
type scaleFlag struct {
	ScaleChannels bool `group:"Distance" help:"Choose the weights that give every channel the same spread over the whole set of targets, and print them."`
}

func (f scaleFlag) checkScale(weights *[]float64, normalize string) error {
	switch {
	case f.ScaleChannels && weights != nil:
		return daemon.Misuse("--scale-channels chooses the weights, so it does not go with --weights")
	case f.ScaleChannels && normalize == string(match.Z):
		return daemon.Misuse("--scale-channels does not go with --normalize z, which gives every channel of each series the same spread")
	}
	return nil
}

// scale sets the weights, if asked to, from the series that each goes through.
func (f scaleFlag) scale(weights **[]float64, cost dtw.Cost, console *daemon.Console, each func(use func(dataset.Series) error) error) error {
	if !f.ScaleChannels {
		return nil
	}
	var balance match.Balance
	err := each(func(s dataset.Series) error {
		prepared, err := match.Prepare(s.Channels...)
		if err == nil {
			err = balance.Add(prepared)
		}
		if err != nil {
			return fmt.Errorf("--scale-channels: series %q: %w", s.ID, err)
		}
		return nil
	})
	chosen := *balance.Weights(cost)
	if err != nil || len(chosen) == 0 {
		return err
	}
	// Rounded, so that the note gives the same distances when it is typed in.
	texts := make([]string, len(chosen))
	for c, weight := range chosen {
		texts[c] = strconv.FormatFloat(weight, 'g', 4, 64)
		chosen[c], _ = strconv.ParseFloat(texts[c], 64)
	}
	*weights = (*[]float64)(&chosen)
	console.Note("the channels are scaled by --weights %s", strings.Join(texts, ","))
	return nil
}

// scaleOver is scale for the options of a request and a set in memory. Only the series that are selected count.
func (f scaleFlag) scaleOver(set []dataset.Series, o *messages.Options, console *daemon.Console) error {
	return f.scale(&o.Weights, dtw.Cost(o.Cost), console, func(use func(dataset.Series) error) error {
		targets, err := selected(set, o.Selector)
		for i := 0; i < len(targets) && err == nil; i++ {
			err = use(targets[i])
		}
		return err
	})
}

// noteFlat tells of a query that has no shape once normalised.
func noteFlat(query dataset.Series, o messages.Options, console *daemon.Console) {
	if o.Normalize == string(match.Z) && !hasChannel(query, func(low, high float64) bool { return !kernel.Flat(low, high) }) {
		console.Note("%q is constant, so with --normalize z it has no shape: its distances tell only which targets are constant too", query.ID)
	}
}

// hasChannel reports whether the range of some channel passes a test. The series has been checked when it was read.
func hasChannel(s dataset.Series, test func(low, high float64) bool) bool {
	prepared, err := match.Prepare(s.Channels...)
	return err != nil || slices.ContainsFunc(prepared.Channels(), func(values []float64) bool { return test(slices.Min(values), slices.Max(values)) })
}
