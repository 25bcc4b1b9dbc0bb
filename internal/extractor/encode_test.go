package extractor

import (
	"bytes"
	"reflect"
	"strings"
	"testing"

	"github.com/sdtw/sdtw/internal/defaults"
	"github.com/sdtw/sdtw/internal/testutil/bustest"
	"github.com/sdtw/sdtw/messages"
)

func newExtractor(t testing.TB) *extractor {
	e := new(extractor)
	bustest.Must(t, defaults.Fill(&e.Config))
	e.settings = e.Extraction.Settings()
	return e
}

func FuzzCopiedValuesReadAsWrittenOnesDo(f *testing.F) {
	for _, members := range []string{
		`"values":[1.0,-0,2E3,1e-400,0.30000000000000004]`, `"values":[null,1,2,null,4]`, `"values":[1, 2]`, `"values":[1,2],"step":"1s"`,
		`"channels":[[1,2]]`, `"channels":[[1,2],[3,4]],"values":null`, `"labels":{"a":",\"values\":[9]}"},"channels":[[1]]`, `"delete":true`,
		`"values":[1.` + strings.Repeat("0", 1000) + `]`,
	} {
		f.Add([]byte(`{"id":"a",` + members + `}`))
	}
	e := newExtractor(f)
	f.Fuzz(func(t *testing.T, sent []byte) {
		var in messages.Series
		if e.decode(&in, sent) != nil || in.Object != "" {
			return
		}
		found, err := e.extract(t.Context(), &in, 1)
		if err != nil {
			return
		}
		written, err := found.Encode()
		bustest.Must(t, err)
		copied, err := encode(found, sent)
		bustest.Must(t, err)
		var got, want messages.Features
		bustest.Must(t, got.Decode(copied))
		bustest.Must(t, want.Decode(written))
		if again, _ := got.Encode(); !reflect.DeepEqual(got, want) || !bytes.Equal(again, written) || len(copied) > len(written)+25*found.Length {
			t.Errorf("%s is stored as %s, want %s", sent, copied, written)
		}
	})
}

func TestUsualValuesAreCopied(t *testing.T) {
	sent := []byte(`{"id":"a","values":[1.0,2.50]}`)
	if body, err := encode(messages.Features{Data: messages.NewData([]float64{1, 2.5})}, sent); err != nil || !bytes.HasSuffix(body, []byte(`[1.0,2.50]}`)) {
		t.Errorf("%s is stored as %s, with error %v", sent, body, err)
	}
}
