package cluster

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"
)

// starts is how many random sets of medoids are improved, since each ends in a local optimum.
const starts = 10

// bestMedoids returns the medoids of the cheapest start, in order.
func (d matrix) bestMedoids(ctx context.Context, k int, o Options) ([]int, error) {
	medoids, costs := make([][]int, starts), make([]float64, starts)
	err := forEach(ctx, starts, o.Workers, func(ctx context.Context, start int) error {
		p := newPAM(d, d.seed(k, rand.New(rand.NewPCG(o.Seed, uint64(1+start)))))
		err := p.improve(ctx)
		medoids[start], costs[start] = p.medoids, p.cost
		return err
	})
	if err != nil {
		return nil, err
	}
	return slices.Sorted(slices.Values(medoids[slices.Index(costs, slices.Min(costs))])), nil
}

// seed draws each medoid with a chance in proportion to its distance from those before, as
// k-means++ does. It stops short of k once every series is the same as a medoid.
func (d matrix) seed(k int, random *rand.Rand) []int {
	medoids := []int{random.IntN(len(d))}
	nearest := slices.Clone(d[medoids[0]])
	for len(medoids) < k {
		var total float64
		for _, distance := range nearest {
			total += distance
		}
		if total == 0 {
			break
		}
		next, left := 0, float64(random.Float64()*total)
		for i, distance := range nearest {
			if distance > 0 && left >= 0 {
				next, left = i, left-distance
			}
		}
		medoids = append(medoids, next)
		for i, distance := range d[next] {
			nearest[i] = min(nearest[i], distance)
		}
	}
	return medoids
}

// pam is the state of FasterPAM (Schubert and Rousseeuw, 2021). It prices a series against
// all the medoids in one pass, and makes each swap that pays as soon as it is found.
type pam struct {
	d       matrix
	medoids []int
	near    []nearestTwo
	cost    float64
	// losses is scratch space, with an entry for each medoid.
	losses []float64
}

// nearestTwo are a series' nearest medoids, as indices of pam.medoids.
type nearestTwo struct {
	first, second                 int
	firstDistance, secondDistance float64
}

func (n *nearestTwo) offer(g int, distance float64) {
	switch {
	case distance < n.firstDistance:
		*n = nearestTwo{g, n.first, distance, n.firstDistance}
	case distance < n.secondDistance:
		n.second, n.secondDistance = g, distance
	}
}

func newPAM(d matrix, medoids []int) *pam {
	p := &pam{d: d, medoids: medoids, near: make([]nearestTwo, len(d)), losses: make([]float64, len(medoids))}
	for i := range d {
		p.rank(i)
		p.cost += p.near[i].firstDistance
	}
	return p
}

func (p *pam) rank(i int) {
	p.near[i] = nearestTwo{firstDistance: math.Inf(1), secondDistance: math.Inf(1)}
	for g, m := range p.medoids {
		p.near[i].offer(g, p.d[m][i])
	}
}

// improve goes round the series until none has been swapped in for a whole turn.
func (p *pam) improve(ctx context.Context) error {
	// A gain under this share of the cost may be rounding, and could make the swaps cycle.
	const leastGain = 1e-12
	for candidate, idle := 0, 0; idle < len(p.d); candidate, idle = (candidate+1)%len(p.d), idle+1 {
		if err := ctx.Err(); err != nil {
			return err
		}
		if slices.Contains(p.medoids, candidate) {
			continue
		}
		if g, gain := p.price(candidate); gain > leastGain*p.cost {
			p.swap(g, candidate)
			idle = 0
		}
	}
	return nil
}

// price returns the medoid that a candidate had best replace, and how much that lowers the cost.
// The paper starts each loss from that of removing the medoid, and then subtracts. Here they
// are only added to, since one far series would otherwise swamp the digits of the rest.
func (p *pam) price(candidate int) (g int, gain float64) {
	clear(p.losses)
	for i, distance := range p.d[candidate] {
		switch n := &p.near[i]; {
		case distance < n.firstDistance:
			gain += n.firstDistance - distance
		case distance < n.secondDistance:
			p.losses[n.first] += distance - n.firstDistance
		default:
			p.losses[n.first] += n.secondDistance - n.firstDistance
		}
	}
	least := slices.Min(p.losses)
	return slices.Index(p.losses, least), gain - least
}

func (p *pam) swap(g, candidate int) {
	p.medoids[g], p.cost = candidate, 0
	for i, distance := range p.d[candidate] {
		if n := &p.near[i]; n.first == g || n.second == g {
			p.rank(i)
		} else {
			n.offer(g, distance)
		}
		p.cost += p.near[i].firstDistance
	}
}
