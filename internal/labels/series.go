package labels

import "strings"

// MatchesSeries is Matches for a series that is stored or read from a file. Unless a label names
// it, its id does: cpu{host="a"} gives the name cpu and a host, and a plain id is a name.
func (s Selector) MatchesSeries(id string, labels map[string]string) bool {
	if len(s) == 0 {
		return true
	}
	name, parts := labels[Name], make([]string, 1, 1+2*len(labels))
	for label, value := range labels {
		parts = append(parts, label, value)
	}
	if name == "" {
		var spelled map[string]string
		name, spelled = ParseID(id)
		for label, value := range spelled {
			parts = append(parts, label, value)
		}
	}
	parts[0] = name
	// Matches needs no order, and takes the first of a repeated label.
	return s.Matches(Key(strings.Join(parts, separator)))
}
