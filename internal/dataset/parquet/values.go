package parquet

import (
	"encoding/binary"
	"encoding/hex"
	"fmt"
	"math/big"
	"strconv"
	"time"

	"github.com/parquet-go/parquet-go"
	"github.com/parquet-go/parquet-go/format"

	"github.com/sdtw/sdtw/internal/dataset/npy"
	"github.com/sdtw/sdtw/internal/dataset/table"
)

const day = 24 * 60 * 60

// formatOf returns the function that writes the values of a type as text, without loss.
func formatOf(t parquet.Type) func(line []byte, v parquet.Value) []byte {
	var logical format.LogicalTypeValue
	if t.LogicalType() != nil {
		logical = t.LogicalType().Value
	}
	switch logical := logical.(type) {
	case *format.DateType:
		return func(line []byte, v parquet.Value) []byte {
			return time.Unix(integer(v)*day, 0).UTC().AppendFormat(line, time.DateOnly)
		}
	case *format.TimestampType:
		unit := int64(logical.Unit.Value.Duration())
		return func(line []byte, v parquet.Value) []byte {
			perSecond := int64(time.Second) / unit
			return appendTime(line, v.Int64()/perSecond, v.Int64()%perSecond*unit)
		}
	case *format.TimeType:
		return func(line []byte, v parquet.Value) []byte {
			return time.Unix(0, integer(v)*int64(logical.Unit.Value.Duration())).UTC().AppendFormat(line, "15:04:05.999999999")
		}
	case *format.DecimalType:
		return func(line []byte, v parquet.Value) []byte {
			return fmt.Appendf(line, "%de%d", unscaled(v), -logical.Scale)
		}
	case *format.Float16Type:
		return func(line []byte, v parquet.Value) []byte {
			return appendFloat(line, npy.Half(binary.LittleEndian.Uint16(v.ByteArray())))
		}
	case *format.UUIDType:
		return func(line []byte, v parquet.Value) []byte {
			return hex.AppendEncode(append(line, "uuid-"...), v.ByteArray())
		}
	case *format.IntType:
		if !logical.IsSigned {
			return func(line []byte, v parquet.Value) []byte {
				if v.Kind() == parquet.Int32 {
					return strconv.AppendUint(line, uint64(v.Uint32()), 10)
				}
				return strconv.AppendUint(line, v.Uint64(), 10)
			}
		}
	}
	return appendPlain
}

func appendPlain(line []byte, v parquet.Value) []byte {
	switch v.Kind() {
	case parquet.Boolean:
		return strconv.AppendBool(line, v.Boolean())
	case parquet.Int32, parquet.Int64:
		return strconv.AppendInt(line, integer(v), 10)
	case parquet.Int96: // the timestamp of Spark and Impala: nanoseconds, and a Julian day
		const unixEpoch = 2440588
		words := v.Int96()
		return appendTime(line, (int64(words[2])-unixEpoch)*day, int64(words[1])<<32|int64(words[0]))
	case parquet.Float:
		return appendFloat(line, float64(v.Float()))
	case parquet.Double:
		return appendFloat(line, v.Double())
	}
	return table.AppendText(line, string(v.ByteArray()))
}

func appendFloat(line []byte, v float64) []byte { return strconv.AppendFloat(line, v, 'g', -1, 64) }

func appendTime(line []byte, seconds, nanoseconds int64) []byte {
	return time.Unix(seconds, nanoseconds).UTC().AppendFormat(line, time.RFC3339Nano)
}

func integer(v parquet.Value) int64 {
	if v.Kind() == parquet.Int32 {
		return int64(v.Int32())
	}
	return v.Int64()
}

// unscaled returns the digits of a decimal, which may be bytes in two's complement.
func unscaled(v parquet.Value) *big.Int {
	const widest = 64 // bytes; no writer goes past 32
	if v.Kind() == parquet.Int32 || v.Kind() == parquet.Int64 {
		return big.NewInt(integer(v))
	}
	digits := v.ByteArray()
	if len(digits) > widest {
		return nil // which is written as text, and so refused among numbers
	}
	n := new(big.Int).SetBytes(digits)
	if len(digits) > 0 && digits[0] >= 0x80 {
		n.Sub(n, new(big.Int).Lsh(big.NewInt(1), uint(8*len(digits))))
	}
	return n
}
