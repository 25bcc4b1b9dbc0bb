package dataset_test

import (
	"encoding/binary"
	"fmt"
	"testing"

	"github.com/sdtw/sdtw/internal/dataset"
	"github.com/sdtw/sdtw/internal/dataset/npy"
)

func npyFile(descr, fortran, shape, data string) string {
	header := fmt.Sprintf("{'descr': '%s', 'fortran_order': %s, 'shape': %s, }\n", descr, fortran, shape)
	return npy.Magic + "\x01\x00" + string(binary.LittleEndian.AppendUint16(nil, uint16(len(header)))) + header + data
}

func npyCases() []fileCase {
	const eight = "\x01\x02\x03\x04\x05\x06\x07\x08"
	row := func(descr, data string) string { return npyFile(descr, "False", "(2,)", data) }
	array := func(fortran, shape string) string { return npyFile("|u1", fortran, shape, eight) }
	return []fileCase{
		{Name: "double", Text: row("<f8", "\x00\x00\x00\x00\x00\x00\xf8\x3f\x00\x00\x00\x00\x00\x00\xf8\x7f"), Want: "f[1.5 NaN]"},
		{Name: "big-endian single", Text: row(">f4", "\x3f\xc0\x00\x00\xc0\x00\x00\x00"), Want: "f[1.5 -2]"},
		{Name: "half", Text: row("<f2", "\x00\xbe\x00\x7e"), Want: "f[-1.5 NaN]"},
		{Name: "signed", Text: row("<i2", "\xff\xff\x00\x01"), Want: "f[-1 256]"},
		{Name: "unsigned", Text: row("|u1", "\xff\x00"), Want: "f[255 0]"},
		{Name: "lone column", Text: array("False", "(8L, 1L)"), Want: "f[1 2 3 4 5 6 7 8]"},
		{Name: "table", File: "X_TRAIN.npy", Text: array("False", "(2, 4)"), Err: "array of 2 by 4: a table without a header is ambiguous"},
		{Name: "rows", Text: array("False", "(2, 4)"), Options: asRows, Want: "f/1[1 2 3 4] f/2[5 6 7 8]"},
		{Name: "Fortran rows", Text: array("True", "(2, 4)"), Options: asRows, Want: "f/1[1 3 5 7] f/2[2 4 6 8]"},
		{Name: "columns", Text: array("False", "(2, 4)"), Options: asColumns, Want: "f/1[1 5] f/2[2 6] f/3[3 7] f/4[4 8]"},
		{Name: "one channel last", Text: array("False", "(2, 4, 1)"), Want: "f/1[1 2 3 4] f/2[5 6 7 8]"},
		{Name: "one channel first", Text: array("False", "(2, 1, 4)"), Options: asColumns, Want: "f/1[1 2 3 4] f/2[5 6 7 8]"},
		{Name: "cube", Text: array("False", "(1, 4, 2)"), Err: "either of the last axes may be time"},
		{Name: "channels last", Text: array("False", "(1, 4, 2)"), Options: asColumns, Want: "f/1[1 3 5 7][2 4 6 8]"},
		{Name: "channels first", Text: array("True", "(2, 2, 2)"), Options: asRows, Want: "f/1[1 5][3 7] f/2[2 6][4 8]"},
		{Name: "clearly first", Text: npyFile("|u1", "False", "(1, 2, 8)", eight+eight), Want: "f/1[1 2 3 4 5 6 7 8][1 2 3 4 5 6 7 8]", Note: "longer axis"},
		{Name: "infinity", Text: row("<f2", "\x00\x00\x00\x7c"), Err: "value 2 of the array is infinite"},
		{Name: "objects", Text: row("|O", ""), Err: "astype(float)"},
		{Name: "cut short", Text: array("False", "(9,)"), Err: "ends after 8 of its 9"},
		{Name: "two arrays", Text: array("False", "(7,)"), Err: "more data"},
		{Name: "empty", Text: array("False", "(0, 3)"), Err: "no values"},
		{Name: "scalar", Text: array("False", "()"), Err: "0 axes"},
		{Name: "no header", Text: npy.Magic + "\x01", Err: "damaged"},
	}
}

func TestNPY(t *testing.T) { runCases(t, npyCases()) }

func TestGzippedNPYReadsAlike(t *testing.T) { runGzipped(t, npyCases()) }

func TestLimitAppliesToTheDeclaredShape(t *testing.T) {
	runGzipped(t, []fileCase{{
		Name: "npy", Text: npyFile("<f8", "False", "(2000000000, 2000000000, 2000000000)", ""),
		Options: dataset.Options{MaxMiB: 1}, Err: "the values take more than the limit of 1 MiB",
	}})
}

func FuzzNPY(f *testing.F) { fuzzRead(f, npyCases()) }
