package remotewrite

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"google.golang.org/protobuf/encoding/protowire"

	"github.com/sdtw/sdtw/internal/labels"
	"github.com/sdtw/sdtw/internal/sample"
)

// staleBits is the NaN with which Prometheus marks a series that is gone, or whose scrape failed.
const staleBits = 0x7ff0000000000002

// Past these counts a few bytes on the wire would hold many in memory. A series
// with more labels is too long for a key anyway.
const maxLabels, maxSymbols, maxDeclared = 2048, 1 << 20, 1 << 18

// Field numbers in prometheus.WriteRequest and io.prometheus.write.v2.Request.
const (
	v1Series, v1Metadata, v1Histograms, v1Family = 1, 3, 4, 2
	v2Symbols, v2Series                          = 4, 5
	v2Histograms, v2Exemplars, v2Metadata        = 3, 4, 5
	seriesLabels, seriesSamples                  = 1, 2
	labelName, labelValue                        = 1, 2
	sampleValue, sampleTime                      = 1, 2
	metadataType                                 = 1
)

// metricTypes has the numbers of both versions.
var metricTypes = map[uint64]sample.MetricType{
	1: "counter", 2: "gauge", 3: "histogram", 4: "gaugehistogram", 5: "summary", 6: "info", 7: "stateset",
}

// write is a decoded request.
type write struct {
	sample.Batch
	// exemplars counts those of a 2.0 request.
	exemplars int
}

type counts struct{ samples, histograms, exemplars int }

// written counts what was accepted, which is how 2.0 defines the word. A NaN is a gap, and
// histograms and exemplars are of no use here, but a sender would log a short count as a failure.
func (w *write) written() counts {
	return counts{len(w.Samples) + w.Dropped[sample.NotFinite], w.Dropped[sample.Unsupported], w.exemplars}
}

// field is one member of a protobuf message: bytes, or else a number.
type field struct {
	tag    uint64
	bytes  []byte
	number uint64
}

func (f field) is(n protowire.Number, t protowire.Type) bool {
	return f.tag == protowire.EncodeTag(n, t)
}
func (f field) holds(n protowire.Number) bool { return f.is(n, protowire.BytesType) }

// decoder keeps its first error, after which it finds no more fields.
type decoder struct {
	batch   *write
	err     error
	symbols [][]byte

	// Of the series in hand.
	name  []byte
	pairs []labels.Pair
	refs  []uint64
}

// next cuts the first field from a message.
func (d *decoder) next(message *[]byte, f *field) bool {
	if len(*message) == 0 || d.err != nil {
		return false
	}
	number, kind, n := protowire.ConsumeTag(*message)
	if n >= 0 {
		*message, *f = (*message)[n:], field{tag: protowire.EncodeTag(number, kind)}
		switch kind {
		case protowire.BytesType:
			f.bytes, n = protowire.ConsumeBytes(*message)
		case protowire.VarintType:
			f.number, n = protowire.ConsumeVarint(*message)
		case protowire.Fixed64Type:
			f.number, n = protowire.ConsumeFixed64(*message)
		default:
			n = protowire.ConsumeFieldValue(number, kind, *message)
		}
	}
	if n < 0 {
		d.err = protowire.ParseError(n)
		return false
	}
	*message = (*message)[n:]
	return true
}

// decodeV1 adds the samples and the metadata of a prometheus.WriteRequest.
func decodeV1(request []byte, into *write) error {
	d := decoder{batch: into}
	for f := (field{}); d.next(&request, &f); {
		if f.holds(v1Series) {
			d.seriesV1(f.bytes)
		} else if f.holds(v1Metadata) {
			metricType, family := d.metadata(f.bytes)
			into.Declared = append(into.Declared, metricType.Declare(string(family))...)
			if len(into.Declared) > maxDeclared {
				return fmt.Errorf("its metadata has over %d names", maxDeclared)
			}
		}
	}
	return d.err
}

func (d *decoder) seriesV1(series []byte) {
	d.name, d.pairs = nil, d.pairs[:0]
	var f, part field
	for rest := series; d.next(&rest, &f); {
		if !f.holds(seriesLabels) {
			continue
		}
		var p labels.Pair
		for d.next(&f.bytes, &part) {
			if part.holds(labelName) {
				p.Name = part.bytes
			} else if part.holds(labelValue) {
				p.Value = part.bytes
			}
		}
		d.label(p)
	}
	d.samples(series, v1Histograms, "")
}

// decodeV2 adds the samples of an io.prometheus.write.v2.Request.
func decodeV2(request []byte, into *write) error {
	d := decoder{batch: into}
	var f field
	for rest := request; d.next(&rest, &f); {
		if f.holds(v2Symbols) {
			d.symbols = append(d.symbols, f.bytes)
			if len(d.symbols) > maxSymbols {
				return fmt.Errorf("it has over %d symbols", maxSymbols)
			}
		}
	}
	for d.next(&request, &f) {
		if f.holds(v2Series) {
			d.seriesV2(f.bytes)
		}
	}
	return d.err
}

func (d *decoder) seriesV2(series []byte) {
	d.name, d.pairs, d.refs = nil, d.pairs[:0], d.refs[:0]
	var metricType sample.MetricType
	var f field
	for rest := series; d.next(&rest, &f); {
		switch {
		case f.holds(seriesLabels):
			d.packedRefs(f.bytes)
		case f.is(seriesLabels, protowire.VarintType):
			d.ref(f.number)
		case f.holds(v2Metadata):
			metricType, _ = d.metadata(f.bytes)
		case f.holds(v2Exemplars):
			d.batch.exemplars++
		}
	}
	if d.err == nil && len(d.refs)%2 != 0 {
		d.err = errors.New("a series has an odd number of label references")
	}
	if d.err != nil {
		return
	}
	for pair := range slices.Chunk(d.refs, 2) {
		d.label(labels.Pair{Name: d.symbols[pair[0]], Value: d.symbols[pair[1]]})
	}
	d.samples(series, v2Histograms, metricType)
}

func (d *decoder) packedRefs(packed []byte) {
	for len(packed) > 0 && d.err == nil {
		ref, n := protowire.ConsumeVarint(packed)
		if d.err = protowire.ParseError(n); d.err == nil {
			d.ref(ref)
			packed = packed[n:]
		}
	}
}

func (d *decoder) ref(ref uint64) {
	switch {
	case ref >= uint64(len(d.symbols)):
		d.err = fmt.Errorf("a label refers to symbol %d of %d", ref, len(d.symbols))
	case len(d.refs) < 2*maxLabels:
		d.refs = append(d.refs, ref)
	}
}

// metadata reads that of either version. Only 1.0 names the family.
func (d *decoder) metadata(message []byte) (metricType sample.MetricType, family []byte) {
	for f := (field{}); d.next(&message, &f); {
		if f.is(metadataType, protowire.VarintType) {
			metricType = metricTypes[f.number]
		} else if f.holds(v1Family) {
			family = f.bytes
		}
	}
	return metricType, family
}

func (d *decoder) label(p labels.Pair) {
	switch {
	case d.name == nil && string(p.Name) == labels.Name:
		d.name = p.Value
	case len(d.pairs) < maxLabels:
		d.pairs = append(d.pairs, p)
	}
}

func (d *decoder) samples(series []byte, histograms protowire.Number, metricType sample.MetricType) {
	key, refusal := labels.NewKey(d.name, d.pairs)
	for f := (field{}); d.next(&series, &f); {
		switch {
		case f.holds(histograms):
			d.batch.Dropped[sample.Unsupported]++
		case !f.holds(seriesSamples):
		case refusal != nil:
			d.batch.Refuse(1, refusal)
		default:
			d.sample(f.bytes, key, metricType.Kind(key))
		}
	}
}

func (d *decoder) sample(message []byte, key labels.Key, kind sample.Kind) {
	var bits uint64
	var millis int64
	for f := (field{}); d.next(&message, &f); {
		if f.is(sampleValue, protowire.Fixed64Type) {
			bits = f.number
		} else if f.is(sampleTime, protowire.VarintType) {
			millis = int64(f.number)
		}
	}
	if bits == staleBits {
		bits, kind = 0, sample.Stale
	}
	d.batch.Add(key, time.UnixMilli(millis), math.Float64frombits(bits), kind)
}
