package related_test

import (
	"cmp"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/sdtw/sdtw/internal/dataset"
	"github.com/sdtw/sdtw/internal/testutil/shared"
)

// machine is a server of the Server Machine Dataset, with the incidents that its authors labelled.
type machine struct {
	metrics   [][]float64
	incidents []incident
}

type incident struct {
	start, end int
	metrics    []int
}

func readMachines(t *testing.T) (machines []machine) {
	paths, _ := filepath.Glob(filepath.Join(shared.Path(t, "data", "smd"), "*.npy.gz"))
	for _, path := range paths {
		set, err := dataset.Read(path, dataset.Options{Layout: "columns"})
		must(t, err)
		var m machine
		for _, s := range set.Series {
			m.metrics = append(m.metrics, s.Channels[0])
		}
		labels, err := os.ReadFile(strings.TrimSuffix(path, "npy.gz") + "labels.txt")
		must(t, err)
		for _, line := range strings.Fields(string(labels)) {
			var in incident
			var list string
			_, err := fmt.Sscanf(line, "%d-%d:%s", &in.start, &in.end, &list)
			must(t, err)
			for number := range strings.SplitSeq(list, ",") {
				metric, err := strconv.Atoi(number)
				must(t, err)
				in.metrics = append(in.metrics, metric-1)
			}
			m.incidents = append(m.incidents, in)
		}
		machines = append(machines, m)
	}
	return machines
}

// trial is a metric of an incident, against the others of its machine and then those of seven other times and machines.
type trial struct {
	query    []float64
	targets  [][]float64
	labelled []bool
	own      int
}

func newTrials(machines []machine, mostLate int) (trials []trial) {
	const points = 120
	random := rand.New(rand.NewPCG(1, 2))
	cut := func(metric []float64, start int) []float64 {
		return metric[start-random.IntN(mostLate+1):][:points]
	}
	for _, m := range machines {
		for _, in := range m.incidents {
			start := (in.start + in.end - points) / 2
			// With fewer than six, not all of a top 5 could be right.
			if len(in.metrics) < 6 || start < mostLate || start+points > len(m.metrics[0]) {
				continue
			}
			for _, query := range in.metrics {
				one := trial{query: cut(m.metrics[query], start), own: len(m.metrics) - 1}
				for i, metric := range m.metrics {
					if i != query {
						one.targets, one.labelled = append(one.targets, cut(metric, start)), append(one.labelled, slices.Contains(in.metrics, i))
					}
				}
				for range 7 {
					other := machines[random.IntN(len(machines))]
					at := mostLate + random.IntN(len(other.metrics[0])-points-mostLate)
					for _, metric := range other.metrics {
						one.targets, one.labelled = append(one.targets, cut(metric, at)), append(one.labelled, false)
					}
				}
				if slices.Min(one.query) < slices.Max(one.query) {
					trials = append(trials, one)
				}
			}
		}
	}
	return trials
}

// right counts the labelled targets among those given.
func (c trial) right(targets []int) (count float64) {
	for _, i := range targets {
		if c.labelled[i] {
			count++
		}
	}
	return count
}

func (c trial) byPearson() (order []int) {
	scores := make([]float64, len(c.targets))
	for i, target := range c.targets {
		if slices.Min(target) < slices.Max(target) {
			scores[i], order = stat.Correlation(c.query, target, nil), append(order, i)
		}
	}
	slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(scores[b], scores[a]) })
	return order
}

func TestPrecisionOnServerIncidents(t *testing.T) {
	machines := readMachines(t)
	for mostLate, gain := range map[int]float64{0: 0, 3: 0.08} {
		t.Run(fmt.Sprint("late by up to ", mostLate), func(t *testing.T) {
			t.Parallel()
			trials := newTrials(machines, mostLate)
			var ours, pearson, some, marked, own, strangers float64
			for _, c := range trials {
				order, standouts := rank(t, c.query, c.targets, defaults)
				ours, pearson = ours+c.right(order[:5])/5, pearson+c.right(c.byPearson()[:5])/5
				some, marked = some+float64(min(standouts, 1)), marked+float64(standouts)
				own += float64(len(slices.DeleteFunc(order[:standouts], func(i int) bool { return i >= c.own })))
				_, standouts = rank(t, c.query, c.targets[c.own:], defaults)
				strangers += float64(min(standouts, 1))
			}
			n := float64(len(trials))
			t.Logf("%v queries: precision %.3f, Pearson's %.3f; some result stands out in %.3f, and %.3f of those are of the query's machine; without that machine, in %.3f",
				n, ours/n, pearson/n, some/n, own/marked, strangers/n)
			if !(ours/n >= pearson/n+gain) {
				t.Errorf("the precision is not %v above Pearson's", gain)
			}
		})
	}
}
