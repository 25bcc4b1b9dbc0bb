package cluster

// AdjustedRand is Hubert and Arabie's measure of how well the groups agree with a class for each
// series: 1 if they are the same partition, and about 0 if they agree by chance.
func (r Result) AdjustedRand(classes []string) (float64, error) {
	if len(classes) != len(r.Members) {
		return 0, invalid("there are %d classes for %d series", len(classes), len(r.Members))
	}
	type cell struct {
		group int
		class string
	}
	groupSizes, classSizes, cellSizes := map[int]float64{}, map[string]float64{}, map[cell]float64{}
	// Each series makes a pair with those before it.
	var pairs, sameGroup, sameClass, sameBoth float64
	for i, m := range r.Members {
		c := cell{m.Group, classes[i]}
		pairs += float64(i)
		sameGroup += groupSizes[c.group]
		sameClass += classSizes[c.class]
		sameBoth += cellSizes[c]
		groupSizes[c.group]++
		classSizes[c.class]++
		cellSizes[c]++
	}
	if sameBoth == max(sameGroup, sameClass) { // one partition, for which the formula may give 0/0
		return 1, nil
	}
	expected := sameGroup * sameClass / pairs
	return (sameBoth - expected) / (float64((sameGroup+sameClass)/2) - expected), nil
}
