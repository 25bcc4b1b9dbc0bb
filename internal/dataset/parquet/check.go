package parquet

// parquet-go allocates whatever a file declares, and decompresses without a bound. Running out of memory
// cannot be recovered from, so the checks here go over the file first.

import (
	"bytes"
	"cmp"
	"compress/gzip"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math/bits"

	"github.com/andybalholm/brotli"
	"github.com/klauspost/compress/snappy"
	"github.com/klauspost/compress/zstd"
	"github.com/parquet-go/parquet-go/encoding/thrift"
	"github.com/parquet-go/parquet-go/format"
	"github.com/pierrec/lz4/v4"

	"github.com/sdtw/sdtw/internal/dataset/text"
)

const (
	deepest    = 32      // levels of the schema
	mostGroups = 1 << 20 // structures and lists in the metadata; nested, more would overflow the stack
)

var errSize = errors.New("a size is not the one that the file declares")

// boundedThrift refuses metadata that is longer than its bytes, or could nest without end.
type boundedThrift struct {
	thriftReader
	size, opened int
	budget       *text.Budget
}

type thriftReader = thrift.Reader

func newThrift(data []byte, b *text.Budget) *boundedThrift {
	return &boundedThrift{thriftReader: new(thrift.CompactProtocol).NewReaderFromBytes(data), size: len(data), budget: b}
}

func (r *boundedThrift) ReadList() (thrift.List, error) {
	const structCost = 64
	list, err := r.thriftReader.ReadList()
	if err != nil || list.Size < 0 || int(list.Size) > r.size-r.BytesRead() || isCollection(list.Type) {
		return list, cmp.Or(err, errSize)
	}
	if list.Type == thrift.STRUCT {
		return list, r.budget.Spend(structCost * int(list.Size))
	}
	return list, r.budget.Spend(2 * int(list.Size))
}

func isCollection(t thrift.Type) bool { return t == thrift.LIST || t == thrift.SET || t == thrift.MAP }

func (r *boundedThrift) ReadField() (thrift.Field, error) {
	field, err := r.thriftReader.ReadField()
	switch field.Type {
	case thrift.STRUCT, thrift.LIST:
		r.opened++
	case thrift.SET, thrift.MAP:
		return field, errors.New("the metadata has a field that Parquet lacks")
	}
	if r.opened > mostGroups {
		return field, errors.New("the metadata is too large")
	}
	return field, err
}

func checkFooter(content []byte, b *text.Budget) error {
	end := len(content) - 4 - len(Magic)
	if end < len(Magic) || !bytes.HasSuffix(content, []byte(Magic)) {
		return errors.New("it does not end in " + Magic)
	}
	size := int64(binary.LittleEndian.Uint32(content[end:]))
	if size > int64(end) {
		return errSize
	}
	var footer format.FileMetaData
	if err := thrift.NewDecoder(newThrift(content[end-int(size):end], b)).Decode(&footer); err != nil {
		return err
	}
	var open []int // the children that each enclosing group still lacks
	for _, element := range footer.Schema {
		for len(open) > 0 && open[len(open)-1] == 0 {
			open = open[:len(open)-1]
		}
		if len(open) > 0 {
			open[len(open)-1]--
		}
		children := int(element.NumChildren.V)
		if open = append(open, children); children < 0 || children >= len(footer.Schema) || len(open) > deepest {
			return errors.New("the schema is too deep or too wide")
		}
	}
	return nil
}

// checkChunk charges the pages of a column in one row group, and checks that each holds what it declares.
func checkChunk(content []byte, chunk *format.ColumnMetaData, maxLevel int, b *text.Budget) error {
	start := cmp.Or(chunk.DictionaryPageOffset, chunk.DataPageOffset)
	if start < 0 || start > int64(len(content)) || chunk.TotalCompressedSize < 0 {
		return errSize
	}
	rest := content[start:]
	for rest = rest[:min(int64(len(rest)), chunk.TotalCompressedSize)]; len(rest) > 0; {
		var header format.PageHeader
		r := newThrift(rest, b)
		if err := thrift.NewDecoder(r).Decode(&header); err != nil {
			return err
		}
		rest = rest[r.BytesRead():]
		if header.CompressedPageSize < 0 || int(header.CompressedPageSize) > len(rest) || header.UncompressedPageSize < 0 {
			return errSize
		}
		if err := checkPage(&header, rest[:header.CompressedPageSize], chunk.Codec, maxLevel, b); err != nil {
			return err
		}
		rest = rest[header.CompressedPageSize:]
	}
	return nil
}

func checkPage(header *format.PageHeader, page []byte, codec format.CompressionCodec, maxLevel int, b *text.Budget) error {
	size, count, encoding := int(header.UncompressedPageSize), int(header.DictionaryPageHeader.V.NumValues), format.Plain
	var levels []byte
	switch v1, v2 := &header.DataPageHeader.V, &header.DataPageHeaderV2.V; header.Type {
	case format.DataPage:
		count, encoding = int(v1.NumValues), v1.Encoding
	case format.DataPageV2:
		count, encoding = int(v2.NumValues), v2.Encoding
		from, to := int(v2.RepetitionLevelsByteLength), int(v2.RepetitionLevelsByteLength)+int(v2.DefinitionLevelsByteLength)
		if from < 0 || to < from || to > min(len(page), size) {
			return errSize
		}
		levels, page, size = page[from:to], page[to:], size-to
		if v2.IsCompressed.Valid && !v2.IsCompressed.V {
			codec = format.Uncompressed
		}
	}
	if count < 0 {
		return errSize
	}
	if err := b.Spend(max(size/8, count)); err != nil {
		return err
	}
	page, err := decompress(page, size, codec)
	if err != nil {
		return err
	}
	if header.Type == format.DataPage && maxLevel > 0 && header.DataPageHeader.V.DefinitionLevelEncoding == format.RLE {
		if len(page) < 4 || int64(binary.LittleEndian.Uint32(page)) > int64(len(page)-4) {
			return errSize
		}
		end := 4 + int(binary.LittleEndian.Uint32(page))
		levels, page = page[4:end], page[end:]
	}
	return cmp.Or(checkRuns(levels, bits.Len(uint(maxLevel)), count), checkValues(page, encoding, count))
}

// decompress returns a page, which must have the size that its header gives.
func decompress(page []byte, size int, codec format.CompressionCodec) ([]byte, error) {
	if codec == format.Uncompressed || len(page) == 0 {
		return page, nil
	}
	var r io.Reader
	plain := make([]byte, size+1)
	switch codec {
	case format.Snappy:
		if n, err := snappy.DecodedLen(page); err != nil || n != size {
			return nil, cmp.Or(err, errSize)
		}
		return snappy.Decode(plain, page)
	case format.Lz4Raw:
		n, err := lz4.UncompressBlock(page, plain[:size])
		return plain[:n], err
	case format.Gzip:
		var err error
		if r, err = gzip.NewReader(bytes.NewReader(page)); err != nil {
			return nil, err
		}
	case format.Brotli:
		r = brotli.NewReader(bytes.NewReader(page))
	case format.Zstd:
		decoder, err := zstd.NewReader(nil, zstd.WithDecoderConcurrency(1), zstd.WithDecodeAllCapLimit(true))
		if err != nil {
			return nil, err
		}
		defer decoder.Close()
		return decoder.DecodeAll(page, plain[:0])
	default:
		return nil, fmt.Errorf("%w: %v", errors.ErrUnsupported, codec)
	}
	n, err := io.ReadFull(r, plain)
	if n != size {
		return nil, cmp.Or(err, errSize)
	}
	return plain[:n], nil
}

// checkValues checks the counts inside the encodings in which a few bytes can stand for many values.
func checkValues(data []byte, encoding format.Encoding, count int) error {
	switch {
	case len(data) == 0:
	case encoding == format.RLEDictionary, encoding == format.PlainDictionary: //nolint:staticcheck // deprecated, but still written
		return checkRuns(data[1:], int(data[0]), count)
	case encoding == format.RLE && len(data) > 4:
		return checkRuns(data[4:], 1, count)
	case encoding == format.DeltaBinaryPacked, encoding == format.DeltaLengthByteArray, encoding == format.DeltaByteArray:
		r := bytes.NewReader(data)
		for _, most := range []int{1 << 16, 1 << 16, count} { // a block's values, its parts, and all the values
			if n, err := binary.ReadUvarint(r); err != nil || n > uint64(most) {
				return errSize
			}
		}
	}
	return nil
}

// checkRuns checks that run-length encoded values are no more than count, but for a writer's padding.
func checkRuns(data []byte, width, count int) error {
	const padding = 1 << 12
	for left := uint64(count + padding); len(data) > 0; {
		head, n := binary.Uvarint(data)
		if n <= 0 || head>>1 > left {
			return errSize
		}
		values, size := head>>1, uint64(width+7)/8
		if head&1 == 1 { // groups of eight, packed
			values, size = 8*values, values*uint64(width)
		}
		if values > left {
			return errSize
		}
		if values == 0 {
			size = 0
		}
		left, data = left-values, data[min(uint64(n)+size, uint64(len(data))):]
	}
	return nil
}
