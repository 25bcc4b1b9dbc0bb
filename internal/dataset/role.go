package dataset

import (
	"cmp"
	"regexp"
	"slices"
	"strings"
)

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

var (
	// unitSuffix matches what follows "time" in "Time (s)", "time_ms" and "time/s".
	unitSuffix = regexp.MustCompile(`\s*[(\[].*$|[ _./-](in[ _])?([mnuµ]?s|secs?|(milli)?seconds|millis|min|minutes|h|hours|days|utc|gmt|local|unix|epoch)$`)
	filler     = strings.NewReplacer(" ", "", "_", "", "-", "", ".", "", "/", "", "@", "", ":", "", "#", "")

	roleNames = map[role][]string{
		timeRole: {
			"time", "times", "timestamps", "date", "dates", "datetime", "epoch", "unix", "unixtime", "epochtime", "utc",
			"utctime", "localtime", "elapsed", "elapsedtime", "timems", "timesec", "zeit", "datum", "fecha", "tiempo",
		},
		calendarRole: {"year", "quarter", "month", "week", "day", "hour", "minute", "second"},
		indexRole:    {"", "unnamed0", "index", "idx", "id", "row", "rownumber", "step", "timestep", "sample", "frame", "seq", "tick"},
		classRole:    {"class", "label", "classlabel"},
		nameRole:     {"name", "series", "seriesid", "uniqueid", "itemid", "metric", "variable", "host", "hostname", "instance"},
	}
	// These mean something else, such as a temperature or a coordinate, past the first column.
	firstColumnNames = map[role][]string{
		timeRole:    {"t", "ts", "ds"},
		counterRole: {"x", "i", "n", "k", "no", "nr", "s", "ms", "sec", "seconds", "minutes", "hours", "days", "period", "offset"},
	}
)

func roleOf(name string, position int) role {
	name = strings.ToLower(name)
	key := filler.Replace(cmp.Or(unitSuffix.ReplaceAllString(name, ""), name))
	switch {
	case key == "" && position > 0:
		return dataRole
	case strings.HasSuffix(key, "timestamp"):
		return timeRole
	}
	for r := timeRole; r <= nameRole; r++ {
		if slices.Contains(roleNames[r], key) || position == 0 && slices.Contains(firstColumnNames[r], key) {
			return r
		}
	}
	return dataRole
}
