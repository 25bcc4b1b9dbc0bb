package labels

import "strings"

// Type and Unit are the labels that Prometheus adds with its feature type-and-unit-labels.
// They describe a series, and are no part of its identity.
const (
	Type = "__type__"
	Unit = "__unit__"
)

// CutMetadata returns the key without Type and Unit, and the value of Type.
func (k Key) CutMetadata() (bare Key, metricType string) {
	if !strings.Contains(string(k), separator+"__") {
		return k, ""
	}
	parts := []string{k.Name()}
	for name, value := range k.Labels() {
		if name != Type && name != Unit {
			parts = append(parts, name, value)
		}
	}
	return Key(strings.Join(parts, separator)), k.value(Type)
}
