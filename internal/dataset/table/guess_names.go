package table

import (
	"slices"
	"strings"
	"unicode"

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
		"utctime", "localtime", "elapsed", "elapsedtime", "timems", "timesec", "zeit", "datum", "when", "fecha", "tiempo",
		"timeanddate", "dateandtime", "yearweek", "epiweek", "isoweek", "yearmonth":
		return TimeRole
	case "year", "quarter", "month", "week", "day", "hour", "minute", "second":
		return CalendarRole
	case "index", "idx", "id", "row", "rownumber", "step", "timestep", "sample", "frame", "seq", "tick",
		"rowname", "rownames", "record", "sequence", "sampleinterval":
		return IndexRole
	case "class", "label", "classlabel":
		return ClassRole
	case "name", "series", "seriesid", "seriesname", "uniqueid", "itemid", "metric", "metricname", "variable", "host", "hostname", "instance":
		return NameRole
	}
	switch {
	case strings.HasSuffix(key, "timestamp"):
		return TimeRole
	case isSavedIndex(name):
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

// isSavedIndex recognises the names that pandas and readr give to row numbers that had none.
func isSavedIndex(name string) bool {
	key := nameKey(name)
	return strings.HasPrefix(key, "unnamed0") || key == "indexlevel0" || name == "...1"
}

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

// suggestsSeries reports whether a column of labels with this name tells series apart.
func suggestsSeries(name string) bool {
	key := nameKey(name)
	switch key {
	case "id", "key", "sensor", "device", "symbol", "ticker", "measurement", "field", "job", "pod", "node", "server", "service", "station":
		return true
	}
	return isIDName(name) && slices.Contains([]string{"sensor", "device", "node", "server", "station", "entity", "host", "machine", "meter", "subject"},
		strings.TrimSuffix(key, "id"))
}

// isIDName reports whether a name is that of some id, if not always of a series.
func isIDName(name string) bool {
	return hasWord(name, "id", "sensor", "device", "station", "subject", "patient", "participant", "serial") || strings.HasSuffix(name, "ID") ||
		slices.Contains([]string{"sensorid", "deviceid", "nodeid", "stationid", "moteid"}, nameKey(name))
}

// isStateName reports whether a name is that of a label which changes within one series.
func isStateName(name string) bool {
	return hasWord(name, "state", "status", "flag", "quality", "level", "mode", "result", "event", "note", "notes", "comment", "remark", "weekday")
}

// isClockName reports whether a name is that of a time if its values rise in step with one.
func isClockName(name string) bool {
	return hasWord(name, "t", "ts", "time", "date", "datetime", "elapsed", "clock", "timestamp", "epoch", "jd", "mjd", "julian", "doy", "millis", "micros") ||
		slices.Contains([]string{"s", "ms", "us", "ns", "sec", "secs", "seconds", "milliseconds", "minutes", "hours", "days"}, nameKey(name))
}

func isPlaceName(name string) bool {
	return slices.Contains([]string{"lat", "latitude", "lon", "long", "lng", "longitude"}, nameKey(name))
}

// hasWord reports whether a name, split at punctuation and at capitals, has one of the words.
func hasWord(name string, words ...string) bool {
	var spaced []rune
	last := ' '
	for _, r := range name {
		if unicode.IsUpper(r) && unicode.IsLower(last) {
			spaced = append(spaced, ' ')
		}
		last = r
		if !unicode.IsLetter(r) && !unicode.IsDigit(r) {
			r = ' '
		}
		spaced = append(spaced, unicode.ToLower(r))
	}
	return slices.ContainsFunc(strings.Fields(string(spaced)), func(word string) bool { return slices.Contains(words, word) })
}
