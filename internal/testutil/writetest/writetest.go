// Package writetest makes remote write requests for tests and benchmarks.
package writetest

import (
	"math"

	"google.golang.org/protobuf/encoding/protowire"
)

// Sample has its time in milliseconds.
type Sample struct {
	Value float64
	Time  int64
}

func appendBytes(b []byte, field protowire.Number, value []byte) []byte {
	return protowire.AppendBytes(protowire.AppendTag(b, field, protowire.BytesType), value)
}

// Labels encodes names and values, given in turn, for AppendSeries.
func Labels(pairs ...string) (encoded []byte) {
	for i := 0; i < len(pairs); i += 2 {
		encoded = appendBytes(encoded, 1, appendBytes(appendBytes(nil, 1, []byte(pairs[i])), 2, []byte(pairs[i+1])))
	}
	return encoded
}

// AppendSeries adds a series to a request of version 1.0.
func AppendSeries(request, labels []byte, samples ...Sample) []byte {
	series := append(make([]byte, 0, 256), labels...)
	for _, s := range samples {
		b := protowire.AppendFixed64(protowire.AppendTag(make([]byte, 0, 24), 1, protowire.Fixed64Type), math.Float64bits(s.Value))
		series = appendBytes(series, 2, protowire.AppendVarint(protowire.AppendTag(b, 2, protowire.VarintType), uint64(s.Time)))
	}
	return appendBytes(request, 1, series)
}

// The types of a metric family.
const (
	Counter = iota + 1
	Gauge
	Histogram
)

// AppendMetadata adds the type of a family to a request of version 1.0.
func AppendMetadata(request []byte, family string, metricType uint64) []byte {
	metadata := protowire.AppendVarint(protowire.AppendTag(nil, 1, protowire.VarintType), metricType)
	return appendBytes(request, 3, appendBytes(metadata, 2, []byte(family)))
}
