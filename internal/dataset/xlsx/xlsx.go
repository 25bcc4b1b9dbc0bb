// Package xlsx reads one sheet of an Excel workbook as a table.
package xlsx

import (
	"archive/zip"
	"bytes"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"

	"github.com/xuri/excelize/v2"

	"github.com/sdtw/sdtw/internal/dataset/series"
	"github.com/sdtw/sdtw/internal/dataset/table"
	"github.com/sdtw/sdtw/internal/dataset/text"
)

// Magic starts every zip archive, which a workbook is.
const Magic = "PK\x03\x04"

// ErrNotWorkbook is the error for any other archive.
var ErrNotWorkbook = errors.New("not a workbook")

// Read reads the sheet that --sheet names, or else the first visible one with a cell.
func Read(src *series.Source, content []byte) error {
	if err := (series.Options{Separator: src.Separator}).CheckNotTable("a workbook"); err != nil {
		return err
	}
	cost, err := checkArchive(content, src.Budget)
	if err != nil {
		return err
	}
	defer src.Budget.Refund(cost)
	limit := int64(src.Budget.MiB) << 20 // for every part, so that none goes to a temporary file
	book, err := excelize.OpenReader(bytes.NewReader(content), excelize.Options{UnzipSizeLimit: limit, UnzipXMLSizeLimit: limit})
	if err != nil {
		return damaged(err)
	}
	defer book.Close() //nolint:errcheck // it has no temporary files
	names := book.GetSheetList()
	wanted, err := chooseSheets(book, names, src.Sheet)
	if err != nil {
		return err
	}
	markDates(book)
	for _, name := range wanted {
		s, err := readSheet(book, name, src.Budget)
		if err != nil {
			return err
		}
		if s.width == 0 {
			continue
		}
		defer src.Budget.Refund(s.cost)
		others := ""
		if src.Described.Sheet = name; len(names) > 1 && src.Sheet == "" {
			others = "--sheet chooses among " + quoteAll(names)
			src.Note("sheet " + text.Quote(name) + " is read; " + others)
			others = "; " + others
		}
		if err := table.ReadCells(src, s.next); err != nil {
			return fmt.Errorf("sheet %s: %w%s", text.Quote(name), err, others)
		}
		return nil
	}
	return series.ErrNoValues
}

func damaged(err error) error { return fmt.Errorf("the workbook is damaged: %w", err) }

func quoteAll(names []string) string {
	var quoted []string
	for _, name := range names[:min(len(names), 20)] {
		quoted = append(quoted, text.Quote(name))
	}
	return strings.Join(quoted, ", ")
}

func chooseSheets(book *excelize.File, names []string, given string) ([]string, error) {
	if given == "" {
		return slices.DeleteFunc(slices.Clone(names), func(name string) bool {
			visible, _ := book.GetSheetVisible(name) // a sheet with a bad name is passed over too
			return !visible
		}), nil
	}
	if i := slices.IndexFunc(names, func(name string) bool { return strings.EqualFold(name, given) }); i >= 0 {
		return names[i : i+1], nil
	}
	if n, err := strconv.Atoi(given); err == nil && n >= 1 && n <= len(names) {
		return names[n-1 : n], nil
	}
	return nil, fmt.Errorf("--sheet: there is no sheet %s; the workbook has %s", text.Quote(given), quoteAll(names))
}

// checkArchive charges the memory that the workbook will take, and returns that cost. It also reads every
// sheet through, since excelize takes a damaged one for a shorter one.
func checkArchive(content []byte, b *text.Budget) (cost int, err error) {
	archive, err := zip.NewReader(bytes.NewReader(content), int64(len(content)))
	if err != nil {
		return 0, fmt.Errorf("the zip archive is damaged or cut short: %w", err)
	}
	if !slices.ContainsFunc(archive.File, func(f *zip.File) bool {
		return strings.HasPrefix(f.Name, "xl") && strings.HasSuffix(f.Name, "workbook.xml")
	}) {
		return 0, ErrNotWorkbook
	}
	isSheet := func(f *zip.File) bool {
		return strings.Contains(f.Name, "worksheets") && strings.HasSuffix(f.Name, ".xml")
	}
	size := uint64(len(content))
	for _, f := range archive.File {
		// Sheets are streamed. Other XML becomes structures of many times its size.
		const unpacked = 16
		part := min(f.UncompressedSize64, text.MaxMiB<<20)
		if !isSheet(f) && (strings.HasSuffix(f.Name, ".xml") || strings.HasSuffix(f.Name, ".rels")) {
			part *= unpacked
		}
		if size += part; size/8 > uint64(max(0, b.Left)) {
			return 0, b.Exceeded("the workbook, once unpacked, is larger than")
		}
	}
	for _, f := range archive.File {
		if err := checkPart(f, isSheet(f)); err != nil {
			return 0, damaged(fmt.Errorf("%s: %w", text.Quote(f.Name), err))
		}
	}
	return int(size / 8), b.Spend(int(size / 8))
}

// checkPart fails if a part is longer than it declares, has a wrong checksum, or is a sheet of bad XML.
func checkPart(f *zip.File, isSheet bool) error {
	const deepest = 64
	r, err := f.Open()
	if err != nil {
		return err
	}
	defer r.Close() //nolint:errcheck // only read
	if !isSheet {
		_, err = io.Copy(io.Discard, r)
		return err
	}
	for decoder, depth := xml.NewDecoder(r), 0; depth < deepest; {
		token, err := decoder.Token()
		switch token.(type) {
		case xml.StartElement:
			depth++
		case xml.EndElement:
			depth--
		}
		if errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return err
		}
	}
	return errors.New("its elements nest too deeply")
}
