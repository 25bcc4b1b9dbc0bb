// Package series collects the series that a format's reader finds. It gives them ids, spaces their
// samples evenly in time, and keeps the notes for the user.
package series

import (
	"time"
)

// Series is one time series.
type Series struct {
	ID       string
	Class    string            // "" where the file has none
	Channels [][]float64       // of equal length; NaN is a gap
	Labels   map[string]string // from JSON or long form; series may share them
	Offset   int               // how many points Cut has taken from the start
	// Times has the time of each point, in order, where the file gives dates or
	// Unix times that can be read in only one way. Series may share it.
	Times []time.Time
}

// Set is the series of a file or folder, in order. Their ids are unique.
type Set struct {
	Series []Series
	Notes  []string // what was done to the data, for the user
	Files  []File   // how each was read
}

// File says how one file of a set was read.
type File struct {
	Name    string
	Options Options // those that would give the same series, with nothing left to detect in a table
}
