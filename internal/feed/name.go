package feed

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/sdtw/sdtw/internal/dataset"
	"github.com/sdtw/sdtw/internal/labels"
)

// Naming says what the series of a set are called at the watchers.
type Naming struct {
	// Name, if set, replaces each series' own. Labels are added, and replace those of the same name.
	Name   string
	Labels map[string]string
	// Fallback names a series that has nothing else to go by.
	Fallback string
}

// idLabel keeps the id that a new name would hide.
const idLabel = "series"

func (n Naming) key(s dataset.Series, lone bool) (labels.Key, error) {
	name, inID := labels.ParseID(s.ID)
	all := map[string]string{}
	maps.Copy(all, inID)
	maps.Copy(all, s.Labels)
	switch {
	case all[labels.Name] != "":
		name = all[labels.Name]
	case inID == nil:
		name = withoutLabels(name, all)
		if n.Name != "" && !lone && all[idLabel] == "" {
			all[idLabel] = name
		}
		name = cmp.Or(name, all["metric"], all["name"], n.Fallback)
	}
	maps.Copy(all, n.Labels)
	delete(all, labels.Name)
	if name = cmp.Or(n.Name, name); name == "" {
		return "", fmt.Errorf("series %q has no metric name; give one with --name", s.ID)
	}
	return labels.FromMap(name, all)
}

// withoutLabels returns what an id such as web-1/cpu says beyond its labels. The
// header "value" says nothing.
func withoutLabels(id string, all map[string]string) string {
	// The longest first, as a value may hold slashes.
	values := slices.SortedFunc(maps.Values(all), func(a, b string) int { return cmp.Or(len(b)-len(a), strings.Compare(a, b)) })
	id = "/" + id + "/"
	for _, value := range append(values, "value") {
		// The 1 of Trace/1 is a row's number, whatever the class.
		if value != all["class"] {
			id = strings.Replace(id, "/"+value+"/", "/", 1)
		}
	}
	return strings.TrimSuffix(id[1:], "/")
}
