package table

import (
	"strings"

	"github.com/sdtw/sdtw/internal/dataset/text"
)

// Role is what the name of a column says about it.
type Role int

// The roles.
const (
	DataRole     Role = iota
	TimeRole          // a time, in any notation
	CalendarRole      // a time, or one part of it
	IndexRole         // numbers the rows
	CounterRole       // numbers the rows if it rises evenly, and is data otherwise
	ClassRole         // classifies each row
	NameRole          // says which series a row belongs to
)

// IsHeading reports whether the name could not be that of a series.
func (r Role) IsHeading() bool { return r != DataRole && r != CounterRole }

// RoleOf returns the role that a name implies. Some names have one only at position 0.
func RoleOf(name string, position int) Role {
	key := nameKey(name)
	switch key {
	case "time", "times", "timestamps", "date", "dates", "datetime", "epoch", "unix", "unixtime", "epochtime", "utc",
		"utctime", "localtime", "elapsed", "elapsedtime", "timems", "timesec", "zeit", "datum", "when", "fecha", "tiempo":
		return TimeRole
	case "year", "quarter", "month", "week", "day", "hour", "minute", "second":
		return CalendarRole
	case "index", "idx", "id", "row", "rownumber", "step", "timestep", "sample", "frame", "seq", "tick":
		return IndexRole
	case "class", "label", "classlabel":
		return ClassRole
	case "name", "series", "seriesid", "seriesname", "uniqueid", "itemid", "metric", "metricname", "variable", "host", "hostname", "instance":
		return NameRole
	}
	switch {
	case strings.HasSuffix(key, "timestamp"):
		return TimeRole
	case isPandasIndex(name):
		return IndexRole
	case position > 0:
		return DataRole
	}
	// These mean something else, such as a temperature or a coordinate, past the first column.
	switch key {
	case "":
		return IndexRole
	case "t", "ts", "ds":
		return TimeRole
	case "x", "i", "n", "k", "no", "nr", "s", "ms", "sec", "seconds", "minutes", "hours", "days", "period", "offset":
		return CounterRole
	}
	return DataRole
}

// isPandasIndex recognises "Unnamed: 0", pandas' name for an index that it has read and saved again.
func isPandasIndex(name string) bool { return strings.HasPrefix(nameKey(name), "unnamed0") }

// nameKey reduces "Time (s)", "time_in_ms" and "@time/s" to "time".
func nameKey(name string) string {
	name = strings.ToLower(name)
	const breaks = " _./-"
	if at := strings.IndexAny(name, "(["); at > 0 {
		name = name[:at]
	} else if at := strings.LastIndexAny(name, breaks); at > 0 {
		switch name[at+1:] {
		case "s", "ms", "ns", "us", "µs", "sec", "secs", "seconds", "milliseconds", "millis", "min", "minutes", "h", "hours", "days",
			"utc", "gmt", "local", "unix", "epoch":
			name = strings.TrimSuffix(strings.TrimSuffix(name[:at], "_in"), " in")
		}
	}
	return text.RemoveChars(name, breaks+"@:#")
}

// suggestsTime reports whether a name is that of a time if its values are.
func suggestsTime(name string) bool {
	key := nameKey(name)
	return key == "t" || key == "ts" || strings.HasSuffix(key, "time") || strings.HasSuffix(key, "date") ||
		strings.HasSuffix(strings.ToLower(name), "_at")
}

// suggestsSeries reports whether a column of text with this name tells series apart.
func suggestsSeries(name string) bool {
	switch nameKey(name) {
	case "id", "key", "sensor", "device", "symbol", "ticker", "measurement", "field", "job", "pod", "node", "server", "service", "station":
		return true
	}
	return false
}
