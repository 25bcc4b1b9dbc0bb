//go:build unix

package compat

import (
	"encoding/csv"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/sdtw/sdtw/internal/testutil/bustest"
)

// table is what a command line prints with -o csv.
type table struct {
	Command string   `json:"command"`
	Columns []string `json:"columns"`
	// Rows also hold the defaults that help does not list. They are absent where they vary.
	Rows [][]string `json:"rows,omitempty"`
}

func TestCSV(t *testing.T) {
	t.Parallel()
	printed := printTables(t, today)
	eachRelease(t, func(t *testing.T, folder string) {
		for _, want := range readPins[table](t, folder, "csv.jsonl") {
			i := slices.IndexFunc(printed, func(got table) bool { return got.Command == want.Command })
			if i < 0 {
				t.Fatalf("printTables no longer runs %s", want.Command)
			}
			if got := printed[i]; !startsWith(got.Columns, want.Columns) || !slices.EqualFunc(got.Rows, want.Rows, startsWith) {
				t.Errorf("%s prints\n%v %v\nwhere the release prints\n%v %v", want.Command, got.Columns, got.Rows, want.Columns, want.Rows)
			}
		}
	})
}

func startsWith(cells, prefix []string) bool {
	return len(cells) >= len(prefix) && slices.Equal(cells[:len(prefix)], prefix)
}

// printTables runs every command that prints CSV, with each flag that adds a column.
func printTables(t *testing.T, v version) (tables []table) {
	t.Helper()
	d := v.serve(t, t.TempDir(), "--partitions", "1", "--live-points", "0")
	files := writeInputs(t)
	run := func(command string) table {
		args := append(strings.Fields(command), "-o", "csv")
		for i, arg := range args {
			if arg == "URL" {
				args[i] = d.address
			} else if filepath.Ext(arg) != "" {
				args[i] = filepath.Join(files, arg)
			}
		}
		rows, err := csv.NewReader(strings.NewReader(v.start(t, "sdtw", args...).Output())).ReadAll()
		if err != nil || len(rows) < 2 {
			t.Fatalf("%s printed %v: %v", command, rows, err)
		}
		return table{command, rows[0], rows[1:]}
	}
	whole := func(command string) { tables = append(tables, run(command)) }
	header := func(command string) { tables = append(tables, table{Command: command, Columns: run(command).Columns}) }

	whole("put timed.csv --label job=shop --nats URL")
	whole("ls --nats URL")
	whole("get a --nats URL")
	d.publish("sdtw.v1.series", `{"id":"two","collection":"other","channels":[[1,2],[3,4]]}`)
	d.publish("sdtw.v1.series", `{"id":"empty","values":[]}`)
	d.awaitEmpty("sdtw_series")
	whole("get two --collection other --nats URL")
	whole("search shape.csv --collection default --nats URL")
	whole("search shape.csv --in timed.csv --mirror --path")
	whole("compare timed.csv")
	whole("compare shape.csv timed.csv --mirror --path --nats URL")
	whole("find shape.csv --in timed.csv")
	whole("find shape.csv --in shape.csv")
	header("eval classes.tsv --layout ucr --no-sweep")
	header("eval classes.tsv --layout ucr --no-sweep --test classes.tsv")
	whole("watch add shape.csv --step 1m --max-distance 1 --match job=shop --nats URL")
	whole("watch ls --nats URL")
	d.send(samples("cpu", "a", 0, slices.Concat(quiet, peak, quiet)))
	whole("watch tail --count 1 --nats URL")
	header("status --wait 50ms --nats URL")
	header("rejected ls --nats URL")
	header("rejected ls --body --nats URL")
	whole("rejected replay --all --nats URL")
	return tables
}

func writeInputs(t *testing.T) (folder string) {
	t.Helper()
	files := map[string]string{"timed.csv": "time,a,b,c\n", "shape.csv": "peak\n"}
	for i := range 12 {
		files["timed.csv"] += fmt.Sprintf("%s,%d,%d,%d\n", minute(i).Format("2006-01-02T15:04:05Z"), i*i%7, 3*i%11, i)
		files["classes.tsv"] += fmt.Sprint(1 + i%2)
		for j := range 16 {
			files["classes.tsv"] += fmt.Sprintf("\t%d.5", (i+1)*j%13)
		}
		files["classes.tsv"] += "\n"
	}
	for _, value := range peak {
		files["shape.csv"] += fmt.Sprintln(value)
	}
	folder = t.TempDir()
	for name, text := range files {
		bustest.Must(t, os.WriteFile(filepath.Join(folder, name), []byte(text), 0o600))
	}
	return folder
}
