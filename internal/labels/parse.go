package labels

import "strings"

// ParseID splits an id such as cpu{host="a"} into its name, which may be any text
// or none, and its labels. Any other id is all name.
func ParseID(id string) (name string, labels map[string]string) {
	at := strings.IndexByte(id, '{')
	if at < 0 {
		return id, nil
	}
	conditions, err := NewSelector(nil, id[at:])
	if err != nil {
		return id, nil
	}
	labels = map[string]string{Name: id[:at]}
	for _, c := range conditions {
		if c.negated || c.expression != nil || labels[c.label] != "" {
			return id, nil
		}
		labels[c.label] = c.value
	}
	name = labels[Name]
	delete(labels, Name)
	return name, labels
}
