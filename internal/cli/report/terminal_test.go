package report_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/sdtw/sdtw/internal/cli/report"
)

// hosts prints three long ids, each with a number and its labels. A width of 0 is a pipe.
func hosts(t *testing.T, format report.Format, width int, flushEach bool) string {
	var out strings.Builder
	w := report.New(&out, width > 0, format, report.Column{Name: "target"}, report.Column{Name: "distance", Width: 12, Right: true}, report.Column{Name: "labels"})
	w.Fit(width)
	for i := range 3 {
		instance := fmt.Sprintf("ip-10-20-30-%d.eu-west-1.compute.internal:9100", 11+i)
		w.Text(fmt.Sprintf(`cpu{instance=%q,job="kubernetes-日本"}`, instance))
		w.Float(1234.5 + float64(i))
		w.Labels(map[string]string{"__name__": "cpu", "instance": instance, "job": "kubernetes-日本", "team": "db"})
		if flushEach || i == 2 {
			if err := w.Flush(); err != nil {
				t.Fatal(err)
			}
		}
	}
	return out.String()
}

func TestTableFitsATerminal(t *testing.T) {
	want := `target                 distance  labels
cpu{instance="…11…",…}    1234.5  {team="db"}
`
	if got := hosts(t, report.Table, 46, false); !strings.HasPrefix(strings.Join(strings.Fields(got), " "), strings.Join(strings.Fields(want), " ")) {
		t.Errorf("got\n%s", got)
	}
	for width := 20; width <= 130; width++ {
		for _, flushEach := range []bool{false, true} {
			got := hosts(t, report.Table, width, flushEach)
			for line := range strings.SplitSeq(got, "\n") {
				if report.Width(line) > width {
					t.Fatalf("over %d columns:\n%s", width, got)
				}
			}
			for _, part := range []string{"1234.5", "1235.5", "1236.5", "12", "13"} {
				if !strings.Contains(got, part) {
					t.Fatalf("in %d columns, %s is lost:\n%s", width, part, got)
				}
			}
		}
	}
}

func TestOnlyATableLeavesOutRepeatedLabels(t *testing.T) {
	if got := hosts(t, report.Table, 0, false); strings.Count(got, "job=") != 3 || strings.Count(got, `  team="db"`+"\n") != 3 {
		t.Errorf("got\n%s", got)
	}
	for _, format := range []report.Format{report.CSV, report.JSON} {
		piped := hosts(t, format, 0, false)
		if strings.Count(piped, "compute.internal") != 6 || hosts(t, format, 40, false) != piped {
			t.Errorf("got\n%s", piped)
		}
	}
}

func TestTableWithoutIdsKeepsItsHeader(t *testing.T) {
	var out strings.Builder
	w := report.New(&out, true, report.Table, report.Column{Name: "band", Width: 11}, report.Column{Name: "radius"}, report.Column{Name: "error", Width: 8})
	w.Fit(20)
	for _, row := range [][]string{{"full", "", "0%"}, {"sakoe-chiba", "3%", "5397%"}} {
		for _, cell := range row {
			w.Text(cell)
		}
		if err := w.Flush(); err != nil {
			t.Fatal(err)
		}
	}
	if want := "band         radius\n  error\nfull\n  0%\nsakoe-chiba  3%\n  5397%\n"; out.String() != want {
		t.Errorf("got\n%s", &out)
	}
}
