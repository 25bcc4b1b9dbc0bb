package messages

import "time"

// Detections is the subject that holds a [Detection] for each occurrence.
func (p Prefix) Detections() string { return string(p) + ".v1.detections" }

// Live is the collection that holds the latest window of each watched series.
const Live = "live"

// Detection is one occurrence of a pattern in a live series.
type Detection struct {
	Format  int    `json:"format"`
	Pattern string `json:"pattern"`
	// PatternRevision is the sequence number of the message that stored the pattern.
	PatternRevision uint64 `json:"pattern_revision"`
	// Series is the id of the series in the collection [Live].
	Series string            `json:"series"`
	Name   string            `json:"name"`
	Labels map[string]string `json:"labels"`
	// Start and End are the times of its first and last point.
	Start    time.Time `json:"start"`
	End      time.Time `json:"end"`
	Distance float64   `json:"distance"`
	// Score is set for a pattern with z and squared cost. 1 is the same shape.
	Score *float64 `json:"score,omitzero"`
	// Provisional says that only the first part of a pattern with Early has matched. If the
	// rest does too, a detection that overlaps this one follows, without the mark.
	Provisional bool `json:"provisional,omitzero"`
}

// Decode reads JSON over d, and ignores unknown fields.
func (d *Detection) Decode(data []byte) error { return decodeOutput(data, d, &d.Format) }
