package plot

import (
	"encoding/xml"
	"errors"
	"io"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/sdtw/sdtw/internal/dataset"
	"github.com/sdtw/sdtw/pkg/features"
	"github.com/sdtw/sdtw/pkg/match"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func one(id string, values ...float64) dataset.Series {
	return dataset.Series{ID: id, Channels: [][]float64{values}}
}

// peaks is smooth, so that the salient band holds. shift moves its two peaks.
func peaks(id string, n int, shift float64) dataset.Series {
	values := make([]float64, n)
	for i := range values {
		at := float64(i)/float64(n) - shift
		values[i] = 3*math.Exp(-900*(at-0.3)*(at-0.3)) + 2*math.Exp(-400*(at-0.6)*(at-0.6)) + math.Sin(40*at)/4
	}
	return one(id, values...)
}

func pair(t *testing.T, x, y dataset.Series, o match.Options, maxCells float64) Picture {
	return must(Pair(t.Context(), x, y, PairOptions{o, features.Default(), maxCells}))
}

// words parses a picture's SVG, checks that it has only shapes with finite
// coordinates, and returns its text with a space after each piece.
func words(t *testing.T, pic Picture) string {
	t.Helper()
	decoder := xml.NewDecoder(strings.NewReader(string(must(pic.encode(false)))))
	var text strings.Builder
	for {
		token, err := decoder.Token()
		if errors.Is(err, io.EOF) {
			return text.String()
		}
		switch token := must(token, err).(type) {
		case xml.CharData:
			if piece := strings.TrimSpace(string(token)); piece != "" {
				text.WriteString(piece + " ")
			}
		case xml.StartElement:
			if !slices.Contains([]string{"svg", "g", "path", "text", "image"}, token.Name.Local) {
				t.Errorf("%s has the element %s", pic.title, token.Name.Local)
			}
			for _, a := range token.Attr {
				if a.Name.Local != "href" && (strings.Contains(a.Value, "NaN") || strings.Contains(a.Value, "Inf")) {
					t.Errorf("%s has %s=%.80s", pic.title, a.Name.Local, a.Value)
				}
			}
		}
	}
}

func says(t *testing.T, pic Picture, phrases ...string) {
	t.Helper()
	text := words(t, pic)
	for _, phrase := range phrases {
		if !strings.Contains(text, phrase) {
			t.Errorf("want %q in: %.900s", phrase, text)
		}
	}
}
