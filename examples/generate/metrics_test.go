package main

import (
	"bytes"
	"os"
	"testing"

	"github.com/sdtw/sdtw/internal/dataset"
)

const shipped = "../synthetic-metrics.csv"

func TestShippedFileIsCurrent(t *testing.T) {
	text, err := os.ReadFile(shipped)
	if err != nil {
		t.Fatal(err)
	}
	// Git may check the file out with CRLF.
	if !bytes.Equal(bytes.ReplaceAll(text, []byte("\r"), nil), metricsCSV()) {
		t.Error("the file is stale; run go generate ./examples/...")
	}
}

func TestShippedFileReadsWithoutNotes(t *testing.T) {
	set, err := dataset.Read(shipped, dataset.Options{})
	if err != nil || len(set.Notes) > 0 || len(set.Series) != len(metrics) {
		t.Fatalf("%d series, notes %q, error %v", len(set.Series), set.Notes, err)
	}
	for i, s := range set.Series {
		if s.ID != metrics[i].name || len(s.Channels[0]) != minutes {
			t.Errorf("series %d is %s with %d values", i, s.ID, len(s.Channels[0]))
		}
	}
}
