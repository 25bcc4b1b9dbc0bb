package dataset

import (
	"encoding/binary"
	"fmt"
	"testing"
)

func npy(descr, fortran, shape, data string) string {
	header := fmt.Sprintf("{'descr': '%s', 'fortran_order': %s, 'shape': %s, }\n", descr, fortran, shape)
	return npyMagic + "\x01\x00" + string(binary.LittleEndian.AppendUint16(nil, uint16(len(header)))) + header + data
}

func npyCases() []fileCase {
	const eight = "\x01\x02\x03\x04\x05\x06\x07\x08"
	row := func(descr, data string) string { return npy(descr, "False", "(2,)", data) }
	array := func(fortran, shape string) string { return npy("|u1", fortran, shape, eight) }
	return []fileCase{
		{name: "double", text: row("<f8", "\x00\x00\x00\x00\x00\x00\xf8\x3f\x00\x00\x00\x00\x00\x00\xf8\x7f"), want: "f[1.5 NaN]"},
		{name: "big-endian single", text: row(">f4", "\x3f\xc0\x00\x00\xc0\x00\x00\x00"), want: "f[1.5 -2]"},
		{name: "half", text: row("<f2", "\x00\xbe\x00\x7e"), want: "f[-1.5 NaN]"},
		{name: "signed", text: row("<i2", "\xff\xff\x00\x01"), want: "f[-1 256]"},
		{name: "unsigned", text: row("|u1", "\xff\x00"), want: "f[255 0]"},
		{name: "lone column", text: array("False", "(8L, 1L)"), want: "f[1 2 3 4 5 6 7 8]"},
		{name: "table", file: "X_TRAIN.npy", text: array("False", "(2, 4)"), err: "array of 2 by 4: a table without a header is ambiguous"},
		{name: "rows", text: array("False", "(2, 4)"), Options: asRows, want: "f/1[1 2 3 4] f/2[5 6 7 8]"},
		{name: "Fortran rows", text: array("True", "(2, 4)"), Options: asRows, want: "f/1[1 3 5 7] f/2[2 4 6 8]"},
		{name: "columns", text: array("False", "(2, 4)"), Options: asColumns, want: "f/1[1 5] f/2[2 6] f/3[3 7] f/4[4 8]"},
		{name: "one channel last", text: array("False", "(2, 4, 1)"), want: "f/1[1 2 3 4] f/2[5 6 7 8]"},
		{name: "one channel first", text: array("False", "(2, 1, 4)"), Options: asColumns, want: "f/1[1 2 3 4] f/2[5 6 7 8]"},
		{name: "cube", text: array("False", "(1, 4, 2)"), err: "either of the last axes may be time"},
		{name: "channels last", text: array("False", "(1, 4, 2)"), Options: asColumns, want: "f/1[1 3 5 7][2 4 6 8]"},
		{name: "channels first", text: array("True", "(2, 2, 2)"), Options: asRows, want: "f/1[1 5][3 7] f/2[2 6][4 8]"},
		{name: "clearly first", text: npy("|u1", "False", "(1, 2, 8)", eight+eight), want: "f/1[1 2 3 4 5 6 7 8][1 2 3 4 5 6 7 8]", note: "longer axis"},
		{name: "infinity", text: row("<f2", "\x00\x00\x00\x7c"), err: "value 2 of the array is infinite"},
		{name: "objects", text: row("|O", ""), err: "astype(float)"},
		{name: "cut short", text: array("False", "(9,)"), err: "ends after 8 of its 9"},
		{name: "two arrays", text: array("False", "(7,)"), err: "more data"},
		{name: "empty", text: array("False", "(0, 3)"), err: "no values"},
		{name: "scalar", text: array("False", "()"), err: "0 axes"},
		{name: "no header", text: npyMagic + "\x01", err: "damaged"},
	}
}

func TestNPY(t *testing.T) { runCases(t, npyCases()) }
