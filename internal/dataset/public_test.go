package dataset_test

import (
	"math"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/sdtw/sdtw/internal/dataset"
	"github.com/sdtw/sdtw/internal/testutil/shared"
	"github.com/sdtw/sdtw/pkg/match"
)

func readPublic(t testing.TB, dir, name string) dataset.Set {
	t.Helper()
	set, err := dataset.Read(shared.Path(t, "data", dir, name), dataset.Options{})
	if err != nil {
		t.Fatal(err)
	}
	return set
}

func TestArchiveMatchesStrconv(t *testing.T) {
	paths, err := filepath.Glob(filepath.Join(shared.Path(t, "data", "ucr"), "*.tsv"))
	if err != nil || len(paths) == 0 {
		t.Fatal("no sets", err)
	}
	for _, path := range paths {
		text, err := os.ReadFile(path)
		if err != nil {
			t.Fatal(err)
		}
		rows := strings.Split(strings.TrimSpace(string(text)), "\n")
		same := func(s dataset.Series, row string) bool {
			cells := strings.Fields(row)
			return s.Class == cells[0] && slices.EqualFunc(s.Channels[0], cells[1:], func(got float64, cell string) bool {
				want, err := strconv.ParseFloat(cell, 64)
				return err == nil && math.Float64bits(got) == math.Float64bits(want)
			})
		}
		if !slices.EqualFunc(readPublic(t, "ucr", filepath.Base(path)).Series, rows, same) {
			t.Errorf("%s differs", path)
		}
	}
}

func TestEditionsOfASetAgree(t *testing.T) {
	want := describe(readPublic(t, "ucr", "GunPoint_TRAIN.tsv"))
	for _, name := range []string{"GunPoint_TRAIN.ts", "GunPoint_TRAIN.txt", "GunPoint_TRAIN.arff"} {
		if describe(readPublic(t, "formats", name)) != want {
			t.Errorf("%s differs from the archive's TSV", name)
		}
	}
}

func TestPublicShapes(t *testing.T) {
	type shape struct {
		id, class                string
		series, channels, length int
	}
	for path, want := range map[[2]string]shape{
		{"uea", "BasicMotions_TRAIN.ts"}:           {"BasicMotions_TRAIN/1", "Standing", 40, 6, 100},
		{"formats", "Gun_Point_TRAIN"}:             {"Gun_Point_TRAIN/1", "1", 50, 1, 150},
		{"long", "100_MLII.txt"}:                   {"100_MLII", "", 1, 1, 650_000},
		{"nab", "realAWSCloudwatch"}:               {"ec2_cpu_utilization_24ae8d", "", 17, 1, 4032},
		{"nab", "realKnownCause"}:                  {"ambient_temperature_system_failure", "", 7, 1, 7888},
		{"formats", "BasicMotions_2channels.npy"}:  {"BasicMotions_2channels/1", "", 40, 2, 100},
		{"formats", "UnitTestTimeStamps_TRAIN.ts"}: {"UnitTestTimeStamps_TRAIN/1", "1", 4, 1, 4},
	} {
		all := readPublic(t, path[0], path[1]).Series
		s := all[0]
		if got := (shape{s.ID, s.Class, len(all), len(s.Channels), len(s.Channels[0])}); got != want {
			t.Errorf("%v: got %v, want %v", path, got, want)
		}
	}
}

func TestOldEditionAgreesToItsFiveDigits(t *testing.T) {
	near := func(a, b dataset.Series) bool {
		return slices.EqualFunc(a.Channels[0], b.Channels[0], func(x, y float64) bool { return math.Abs(x-y) < 1e-4 })
	}
	if !slices.EqualFunc(readPublic(t, "formats", "Gun_Point_TRAIN").Series, readPublic(t, "ucr", "GunPoint_TRAIN.tsv").Series, near) {
		t.Error("the values differ")
	}
}

func TestEveryPublicSeriesIsUsable(t *testing.T) {
	var paths []string
	for _, pattern := range []string{"formats/*", "nab/*/*.csv"} {
		more, err := filepath.Glob(filepath.Join(shared.Path(t, "data"), pattern))
		if err != nil || len(more) == 0 {
			t.Fatal("no files", err)
		}
		paths = append(paths, more...)
	}
	for _, path := range paths {
		set, err := dataset.Read(path, dataset.Options{})
		if err != nil {
			t.Fatal(err)
		}
		for _, s := range set.Series {
			if _, err := match.Prepare(s.Channels...); err != nil {
				t.Errorf("%s: %s: %v", path, s.ID, err)
			}
			for i := 2; i < len(s.Times); i++ {
				if step, first := s.Times[i].Sub(s.Times[i-1]), s.Times[1].Sub(s.Times[0]); (step - first).Abs() > first/4 {
					t.Fatalf("%s: point %d is %v after the last, not %v", path, i, step, first)
				}
			}
		}
	}
}

func BenchmarkRead(b *testing.B) {
	for _, path := range [][2]string{{"ucr", "InlineSkate_TRAIN.tsv"}, {"long", "100_MLII.txt"}, {"nab", "realAWSCloudwatch"}} {
		b.Run(path[1], func(b *testing.B) {
			b.ReportAllocs()
			for b.Loop() {
				readPublic(b, path[0], path[1])
			}
		})
	}
}
