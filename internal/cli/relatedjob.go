package cli

import (
	"github.com/sdtw/sdtw/internal/daemon"
	"github.com/sdtw/sdtw/internal/dataset"
	"github.com/sdtw/sdtw/internal/dataset/series"
	"github.com/sdtw/sdtw/internal/history"
	"github.com/sdtw/sdtw/internal/metric"
	"github.com/sdtw/sdtw/internal/related/lineup"
	"github.com/sdtw/sdtw/messages"
)

// relatedJob is one run of the command.
type relatedJob struct {
	*relatedCmd
	console *daemon.Console
	scoring lineup.Job
	tally   *lineup.Tally
	// byID says that the query is a series of the collection, and sameSet that the queries are from the targets' set.
	byID, sameSet bool
}

func (j *relatedJob) start(set []dataset.Series, isCounter func(string) bool) (err error) {
	queries := make([]metric.Series, len(set))
	for i, s := range set {
		queries[i] = history.AsMetric(s)
	}
	var leftOut []error
	j.tally, leftOut, err = j.scoring.Start(queries, isCounter, lineup.Settings{
		MaxLag: j.MaxLag, Step: j.Step, MaxGap: j.MaxGap, Mirror: j.Mirror, ByRow: j.Files.Spacing == series.ByRow,
		FromStart: j.InFrom != "", KnownByID: j.byID || j.sameSet || j.Collection == messages.Live,
	})
	for _, fault := range leftOut {
		j.console.Note("left out %v", fault)
	}
	return asMisuse(err)
}
