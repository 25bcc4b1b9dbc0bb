//go:build unix

package compat

import (
	"bytes"
	"compress/gzip"
	"encoding/base64"
	"encoding/json"
	"fmt"
	"io"
	"maps"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/sdtw/sdtw/internal/testutil/bustest"
)

// TestPin has a release write its folder of testdata.
func TestPin(t *testing.T) {
	name := os.Getenv("COMPAT_PIN")
	if name == "" {
		t.Skip("COMPAT_PIN names no release to pin; `.ci/compat pin` sets it")
	}
	release, folder := released(t), filepath.Join("testdata", name)
	// Mkdir fails if the folder exists: what a release wrote is never replaced by accident.
	bustest.Must(t, os.Mkdir(folder, 0o755))
	writePins(t, folder, "flags.jsonl", pinFlags(t, release))
	writePins(t, folder, "csv.jsonl", printTables(t, release))
	writePins(t, folder, "metrics.jsonl", scrapeAll(t, release))
	writePins(t, folder, "messages.jsonl", exchangeAll(t, release, sampleInputs()))
	writePins(t, folder, "streams.jsonl", configurations(t, release))
	data := t.TempDir()
	writePins(t, folder, "stored.jsonl", populate(t, release, data))
	pack(t, data, filepath.Join(folder, "data.tar.gz"))
}

// eachRelease runs a test against the folder of every pinned release.
func eachRelease(t *testing.T, test func(t *testing.T, folder string)) {
	t.Helper()
	folders, err := filepath.Glob("testdata/*")
	if err != nil || len(folders) == 0 {
		t.Fatalf("no release is pinned: %v", err)
	}
	for _, folder := range folders {
		t.Run(filepath.Base(folder), func(t *testing.T) { test(t, folder) })
	}
}

func writePins[T any](t *testing.T, folder, file string, pins []T) {
	t.Helper()
	var lines bytes.Buffer
	encoder := json.NewEncoder(&lines)
	encoder.SetEscapeHTML(false)
	for _, pin := range pins {
		bustest.Must(t, encoder.Encode(pin))
	}
	bustest.Must(t, os.WriteFile(filepath.Join(folder, file), lines.Bytes(), 0o644))
}

func readPins[T any](t *testing.T, folder, file string) (pins []T) {
	t.Helper()
	lines, err := os.ReadFile(filepath.Join(folder, file))
	bustest.Must(t, err)
	for line := range bytes.Lines(lines) {
		pins = append(pins, decode[T](t, line))
	}
	if len(pins) == 0 {
		t.Fatalf("%s is empty", file)
	}
	return pins
}

func decode[T any](t *testing.T, data []byte) (value T) {
	t.Helper()
	bustest.Must(t, json.Unmarshal(data, &value))
	return value
}

func encode[T any](t *testing.T, value T) string {
	t.Helper()
	data, err := json.Marshal(value)
	bustest.Must(t, err)
	return string(data)
}

// body is bytes that a pin keeps exactly, and legibly where it can: a JSON object as
// it is, and anything else as a string that begins with its encoding.
type body []byte

func (b body) MarshalJSON() ([]byte, error) {
	const legible = 16 << 10
	var buffer bytes.Buffer
	switch {
	case len(b) > legible:
		compressor := gzip.NewWriter(&buffer)
		if _, err := compressor.Write(b); err != nil {
			return nil, err
		}
		if err := compressor.Close(); err != nil {
			return nil, err
		}
		return json.Marshal("gzip:" + base64.StdEncoding.EncodeToString(buffer.Bytes()))
	case json.Compact(&buffer, b) == nil && bytes.Equal(buffer.Bytes(), b) && (b[0] == '{' || b[0] == '['):
		return b, nil
	case !bytes.ContainsFunc(b, func(r rune) bool { return r > '~' || r < ' ' && r != '\n' }):
		return json.Marshal("text:" + string(b))
	}
	return json.Marshal("base64:" + base64.StdEncoding.EncodeToString(b))
}

func (b *body) UnmarshalJSON(data []byte) (err error) {
	if data[0] != '"' {
		*b = bytes.Clone(data)
		return nil
	}
	var text string
	if err := json.Unmarshal(data, &text); err != nil {
		return err
	}
	encoding, text, _ := strings.Cut(text, ":")
	var from io.Reader = strings.NewReader(text)
	if encoding != "text" {
		from = base64.NewDecoder(base64.StdEncoding, from)
	}
	if encoding == "gzip" {
		from, err = gzip.NewReader(from)
		if err != nil {
			return err
		}
	}
	*b, err = io.ReadAll(from)
	return err
}

// varying has the JSON fields that must be there but whose values differ from run to
// run, or are wording.
var varying = []string{"time", "message", "beat", "first", "after", "first_seq"}

// generated matches the times in nanoseconds and the random text within names.
var generated = regexp.MustCompile(`\b(\d{19}|[A-Z2-7]{26}|[A-Z2-7]{12})\b`)

func maskGenerated(text string) string { return generated.ReplaceAllString(text, "*") }

// covers returns an error unless the JSON got has every field of want, with its value.
// It may have more, since outputs may gain fields.
func covers(got, want []byte) error {
	if bytes.Equal(got, want) {
		return nil
	}
	var gotFields, wantFields map[string]json.RawMessage
	if json.Unmarshal(got, &gotFields) == nil && json.Unmarshal(want, &wantFields) == nil {
		return coversFields(gotFields, wantFields)
	}
	var gotItems, wantItems []json.RawMessage
	if json.Unmarshal(got, &gotItems) == nil && json.Unmarshal(want, &wantItems) == nil && len(gotItems) == len(wantItems) {
		for i := range wantItems {
			if err := covers(gotItems[i], wantItems[i]); err != nil {
				return fmt.Errorf("[%d]%w", i, err)
			}
		}
		return nil
	}
	var gotNumber, wantNumber float64
	if json.Unmarshal(got, &gotNumber) == nil && json.Unmarshal(want, &wantNumber) == nil && gotNumber == wantNumber {
		return nil
	}
	var gotText, wantText string
	if json.Unmarshal(got, &gotText) == nil && json.Unmarshal(want, &wantText) == nil &&
		(gotText == wantText || maskGenerated(gotText) == maskGenerated(wantText)) {
		return nil
	}
	return fmt.Errorf(" is %.200q; the release has %.200q", got, want)
}

func coversFields(got, want map[string]json.RawMessage) error {
	for _, name := range slices.Sorted(maps.Keys(want)) {
		value, present := got[name]
		switch {
		case !present:
			return fmt.Errorf(".%s is missing", name)
		case slices.Contains(varying, name) && (value[0] == '"') == (want[name][0] == '"'):
		default:
			if err := covers(value, want[name]); err != nil {
				return fmt.Errorf(".%s%w", name, err)
			}
		}
	}
	return nil
}
