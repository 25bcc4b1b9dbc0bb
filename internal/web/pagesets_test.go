package web

import (
	"context"
	"errors"
	"net/url"
	"strings"
	"testing"

	"github.com/sdtw/sdtw/internal/testutil/bustest"
)

func TestSetsAreReadOneAtATime(t *testing.T) {
	t.Parallel()
	s := &server{Options: Options{WebMaxBodyMiB: 1, WebMemoryMiB: 1}, isCounter: func(string) bool { return false }}
	s.openFiles()
	file := request{parameters: url.Values{"name": {"a.csv"}}, body: []byte("1\n2\n3\n")}
	done, err := s.sets.reading.take(t.Context())
	bustest.Must(t, err)
	gone, leave := context.WithCancel(t.Context())
	leave()
	if _, err := s.upload(gone, file); !errors.Is(err, context.Canceled) {
		t.Errorf("an upload did not wait: %v", err)
	}
	if _, err := s.readCollection(gone, source{Collection: "a"}); !errors.Is(err, context.Canceled) {
		t.Errorf("a collection did not wait: %v", err)
	}
	done()
	_, err = s.upload(t.Context(), file)
	bustest.Must(t, err)
}

func TestEmptySetsMakeRoomToo(t *testing.T) {
	t.Parallel()
	s := &server{Options: Options{WebMemoryMiB: 1}}
	for i := range 20 {
		bustest.Must(t, s.keep(source{Collection: "a", Selector: strings.Repeat("a", 100_000+i)}, new(set)))
	}
	if kept := len(s.sets.recent); kept != 10 {
		t.Errorf("%d sets of 100 kB are kept in 1 MiB", kept)
	}
}
