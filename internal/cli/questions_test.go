package cli_test

import (
	"math"
	"os"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"

	"github.com/sdtw/sdtw/internal/testutil/bustest"
	"github.com/sdtw/sdtw/internal/testutil/shared"
)

func TestTheSharedQuestionsGetTheirAnswers(t *testing.T) {
	t.Parallel()
	text, err := os.ReadFile(shared.Path(t, "inputs", "questions", "cases.json"))
	bustest.Must(t, err)
	var questions []struct {
		Folder  string                      `json:"folder"`
		Command string                      `json:"command"`
		Rows    []map[string]jsontext.Value `json:"first_rows"`
	}
	bustest.Must(t, json.Unmarshal(text, &questions))
	if len(questions) == 0 {
		t.Fatal("there are no questions")
	}
	for _, q := range questions {
		args := strings.Fields(q.Command)
		for i := 1; i < len(args); i++ {
			if path := shared.Path(t, "inputs", "questions", q.Folder) + "/" + args[i]; i <= 3 && args[i][0] != '-' {
				args[i] = path
			}
		}
		rows := records(t, succeed(t, append(args, "-o", "csv")...))
		for i, want := range q.Rows {
			for column, value := range want {
				got, _ := strconv.ParseFloat(rows[i][column], 64)
				number, err := strconv.ParseFloat(string(value), 64)
				if err == nil && math.Abs(got-number) > 1e-5 || err != nil && strconv.Quote(rows[i][column]) != string(value) {
					t.Errorf("%s: row %d has %s %q, want %s", q.Command, i, column, rows[i][column], value)
				}
			}
		}
	}
}

func TestPositionsCountFromTheStartOfTheFiles(t *testing.T) {
	t.Parallel()
	query, target := write(t, "q.txt", "9\nNaN\n1\n5\n1\n"), write(t, "h.txt", "7\n7\nNaN\nNaN\n0\n0\n1\n5\n1\n0\n0\n")
	got := records(t, succeed(t, "compare", query, target, "--from=1", "--in-from=2", "--path", "--open-begin", "--open-end", "-o", "csv"))[0]
	if got["path"] != "2:6 3:7 4:8" || got["start"] != "6" || got["end"] != "8" || got["distance"] != "0" {
		t.Errorf("got %v", got)
	}
}

func TestAConstantQueryGetsANote(t *testing.T) {
	t.Parallel()
	flat, set := write(t, "flat.txt", "0.3\n0.30000000000000004\n0.3\n"), write(t, "set.csv", "a,b\n1,2\n5,2\n1,2\n")
	r := sdtw(t, "", "search", flat, "--in", set, "--normalize=z", "-o", "csv")
	if nearest := records(t, r.out)[0]; !strings.Contains(r.err, `"flat" is constant`) || nearest["target"] != "b" || nearest["distance"] != "0" {
		t.Errorf("got %v, and the note %q", nearest, r.err)
	}
}

func TestScaledChannelsIgnoreTheirUnits(t *testing.T) {
	t.Parallel()
	// The second channel has a variance of 1e6 over the targets, and the first of 1.
	query := write(t, "q.jsonl", `{"id":"q","channels":[[1,-1],[1000,-1000]]}`)
	set := write(t, "set.jsonl", `{"id":"a","channels":[[1,-1],[-1000,1000]]}`+"\n"+`{"id":"b","channels":[[-1,1],[1000,-1000]]}`)
	for _, command := range [][]string{{"search", query, "--in", set}, {"compare", query, set}, {"find", query, "--in", set, "--stretch=1"}} {
		r := sdtw(t, "", slices.Concat(command, []string{"--scale-channels", "-o", "csv"})...)
		rows := records(t, r.out)
		if !strings.Contains(r.err, "--weights 1,1e-06") || len(rows) != 2 || !strings.HasPrefix(rows[0]["distance"], "2.828427") || !strings.HasPrefix(rows[1]["distance"], "2.828427") {
			t.Errorf("%s: got %v, and the note %q", command[0], rows, r.err)
		}
	}
}

func TestFindClosesAShortGapInOneChannel(t *testing.T) {
	t.Parallel()
	shape := write(t, "shape.jsonl", `{"id":"s","channels":[[0,4,0],[1,2,3]]}`)
	// The shape occurs at 1, where one channel lacks a point, and at 7, in that channel's long hole.
	in := write(t, "in.jsonl", `{"id":"h","channels":[[9,0,4,0,9,9,9,0,4,0,9,9],[9,1,null,3,9,9,0,null,null,null,4,9]]}`)
	rows := records(t, succeed(t, "find", shape, "--in", in, "--max-gap=2", "--max-distance=0", "-o", "csv"))
	if len(rows) != 1 || rows[0]["start"] != "1" || rows[0]["end"] != "3" {
		t.Errorf("got %v", rows)
	}
}

func TestMinAmplitudeLeavesASeriesOutOfALoneSetInAnyOrder(t *testing.T) {
	t.Parallel()
	for _, text := range []string{"flat,a,b\n3,1,1\n3,5,4\n3,2,2\n", "a,b,flat\n1,1,3\n5,4,3\n2,2,3\n"} {
		rows := records(t, succeed(t, "compare", write(t, "set.csv", text), "--min-amplitude=1", "-o", "csv"))
		if len(rows) != 1 || rows[0]["query"] != "a" || rows[0]["target"] != "b" {
			t.Errorf("got %v", rows)
		}
	}
}
