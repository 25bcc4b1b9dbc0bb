package dataset

import "strings"

// role is what the name of a column says about it.
type role int

const (
	dataRole     role = iota
	timeRole          // a time, in any notation
	calendarRole      // a time, or one part of it
	indexRole         // numbers the rows
	counterRole       // numbers the rows if it rises evenly, and is data otherwise
	classRole         // classifies each row
	nameRole          // says which series a row belongs to
)

// isHeading reports whether the name could not be that of a series.
func (r role) isHeading() bool { return r != dataRole && r != counterRole }

func roleOf(name string, position int) role {
	key := nameKey(name)
	switch key {
	case "time", "times", "timestamps", "date", "dates", "datetime", "epoch", "unix", "unixtime", "epochtime", "utc",
		"utctime", "localtime", "elapsed", "elapsedtime", "timems", "timesec", "zeit", "datum", "when", "fecha", "tiempo":
		return timeRole
	case "year", "quarter", "month", "week", "day", "hour", "minute", "second":
		return calendarRole
	case "index", "idx", "id", "row", "rownumber", "step", "timestep", "sample", "frame", "seq", "tick":
		return indexRole
	case "class", "label", "classlabel":
		return classRole
	case "name", "series", "seriesid", "seriesname", "uniqueid", "itemid", "metric", "metricname", "variable", "host", "hostname", "instance":
		return nameRole
	}
	switch {
	case strings.HasSuffix(key, "timestamp"):
		return timeRole
	case isOldIndex(name):
		return indexRole
	case position > 0:
		return dataRole
	}
	// These mean something else, such as a temperature or a coordinate, past the first column.
	switch key {
	case "":
		return indexRole
	case "t", "ts", "ds":
		return timeRole
	case "x", "i", "n", "k", "no", "nr", "s", "ms", "sec", "seconds", "minutes", "hours", "days", "period", "offset":
		return counterRole
	}
	return dataRole
}

// isOldIndex knows pandas' name for an index that it has read and saved again.
func isOldIndex(name string) bool { return strings.HasPrefix(nameKey(name), "unnamed0") }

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
	return without(name, breaks+"@:#")
}

func without(text, characters string) string {
	return strings.Map(func(r rune) rune {
		if strings.ContainsRune(characters, r) {
			return -1
		}
		return r
	}, text)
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
