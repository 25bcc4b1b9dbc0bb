package cli

import (
	"fmt"
	"slices"

	"github.com/sdtw/sdtw/internal/daemon"
	"github.com/sdtw/sdtw/internal/dataset"
	"github.com/sdtw/sdtw/internal/history"
	"github.com/sdtw/sdtw/internal/labels"
)

func parseSelector(text string) (labels.Selector, error) {
	selector, err := labels.NewSelector(nil, text)
	if err != nil {
		return nil, daemon.Misuse("%w", err)
	}
	return selector, nil
}

// selected returns the series that a selector would select once they were stored.
func selected(set []dataset.Series, text string) ([]dataset.Series, error) {
	selector, err := parseSelector(text)
	if err != nil || text == "" {
		return set, err
	}
	kept := slices.DeleteFunc(slices.Clone(set), func(s dataset.Series) bool { return !selector.MatchesSeries(s.ID, history.Labels(s)) })
	if len(kept) == 0 {
		return nil, fmt.Errorf("the selector %s selects none of the %d series", text, len(set))
	}
	return kept, nil
}
