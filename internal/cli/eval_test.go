package cli_test

import (
	"encoding/csv"
	"math"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/sdtw/sdtw/internal/testutil/bustest"
)

func TestEval(t *testing.T) {
	t.Parallel()
	// The last test series rises like class a but is labelled b.
	train := write(t, "T_TRAIN.tsv", "a\t0\t1\t2\t3\na\t0\t0\t1\t3\nb\t3\t2\t1\t0\n")
	test := write(t, "T_TEST.tsv", "a\t0\t2\t2\t3\nb\t3\t3\t1\t0\nb\t3\t1\t1\t0\nb\t0\t1\t3\t3\n")
	o := sdtw(t, "", "eval", train, "--test", test, "--cost", "abs", "-o", "csv")
	rows, err := csv.NewReader(strings.NewReader(o.out)).ReadAll()
	bustest.Must(t, err)
	const header = "band,radius,bins,top5,top10,error,class_error,knn5,knn10,cells,matching,dp,time_gain,test_error,work,worst,worst_query,worst_target"
	if o.status != 0 || len(rows) != 37 || strings.Join(rows[0], ",") != header || !strings.HasPrefix(o.err, "Use --band ") {
		t.Fatalf("got %+v", o)
	}
	for _, c := range []struct {
		row    int
		column string
		want   float64
	}{
		{1, "error", 0}, {1, "cells", 1}, {1, "work", 1}, {1, "test_error", 0.25},
		// On the diagonal the two series of class a are 2 apart, and 1 when warped.
		{4, "class_error", 1}, {4, "cells", 0.25}, {1, "worst", 0}, {4, "worst", 1}, {36, "bins", 128},
	} {
		got, err := strconv.ParseFloat(rows[c.row][slices.Index(rows[0], c.column)], 64)
		if err != nil || math.Abs(got-c.want) > 1e-12 {
			t.Errorf("%s of %v: want %v", c.column, rows[c.row], c.want)
		}
	}

	if exact, narrow := strings.Join(rows[1][16:], " "), strings.Join(rows[4][16:], " "); exact != " " || narrow != "T_TRAIN/1 T_TRAIN/2" {
		t.Errorf("the worst pairs are %q and %q", exact, narrow)
	}

	if !containsAll(o.err, "Leave-one-out on all 3 series", "--band sakoe-chiba --radius 0 (0% of 4 points) gets 1 wrong", "test error of 0.2500", "To classify, use --band full --penalty ") {
		t.Errorf("got %s", o.err)
	}
	for flag, lacks := range map[string]string{"--no-tune": "Leave-one-out", "--penalty=1": "Best penalty"} {
		if o := sdtw(t, "", "eval", train, "--no-sweep", flag); o.status != 0 || strings.Contains(o.out, lacks) {
			t.Errorf("%s: got %+v", flag, o)
		}
	}

	const unlabelled = "up,down,flat\n0,3,1\n2,1,1\n5,0,1\n"
	lines := strings.Split(strings.TrimSpace(sdtw(t, unlabelled, "eval", "-", "--no-sweep").out), "\n")
	if len(lines) != 14 || !strings.HasPrefix(lines[13], "Use --band full:") {
		t.Errorf("got %q", lines)
	}
	if o := sdtw(t, unlabelled, "eval", "-", "--test", test); o.status != 1 || !strings.Contains(o.err, "class") {
		t.Errorf("got %+v", o)
	}
}
