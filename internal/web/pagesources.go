package web

import (
	"cmp"
	"context"
	"crypto/sha256"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/alecthomas/kong"

	"github.com/sdtw/sdtw/internal/dataset"
	"github.com/sdtw/sdtw/internal/labels"
	"github.com/sdtw/sdtw/internal/matcher/share"
	"github.com/sdtw/sdtw/internal/stored"
	"github.com/sdtw/sdtw/messages"
)

// source names a set, as the page's URL does. The zero value is all the files together.
// File is only ever looked up among those, and never opened.
type source struct {
	File       string `json:"file,omitzero"`
	Upload     string `json:"upload,omitzero"`
	Replay     string `json:"replay,omitzero"`
	PromQL     string `json:"promql,omitzero"`
	Start      string `json:"start,omitzero"`
	End        string `json:"end,omitzero"`
	Collection string `json:"collection,omitzero"`
	Selector   string `json:"selector,omitzero"`
}

func (s *server) openFiles() {
	all := s.newSet(s.Input, false, s.Files...)
	s.sets.files, s.sets.querying, s.sets.reading = map[source]*set{{}: all}, make(turn, 1), make(turn, 1)
	for _, f := range s.Files {
		one := all
		if len(s.Files) > 1 {
			one = s.newSet(s.Input, false, f)
		}
		s.sets.files[source{File: f.Name}] = one
	}
}

func (s *server) open(ctx context.Context, r request) (*listing, error) {
	from, err := decode[source](s, r.body)
	if err != nil {
		return nil, err
	}
	t, err := s.set(ctx, from, true)
	if err != nil {
		return nil, err
	}
	return &t.listing, nil
}

// set reads a query or a collection if it is not kept, or must be fresh.
func (s *server) set(ctx context.Context, from source, fresh bool) (t *set, err error) {
	switch t = s.sets.get(from); {
	case t != nil && (!fresh || from.PromQL+from.Collection == ""):
		return t, nil
	case from.PromQL != "":
		t, err = s.query(ctx, from)
	case from.Collection != "":
		t, err = s.readCollection(ctx, from)
	case from.Upload+from.Replay != "":
		err = messages.Errorf(notFound, "the server no longer holds these series; open their file again")
	default:
		err = messages.Errorf(notFound, "%.200q is not one of the files that the server was started with", from.File)
	}
	if err != nil {
		return nil, err
	}
	return t, s.keep(from, t)
}

func (s *server) query(ctx context.Context, from source) (*set, error) {
	if s.Query == nil {
		return nil, invalidf("a PromQL query needs the server to be started with --prometheus")
	}
	done, err := s.sets.querying.take(ctx)
	if err != nil {
		return nil, err
	}
	defer done()
	answer, err := s.Query(ctx, from.PromQL, from.Start, from.End)
	if err != nil {
		return nil, invalid(err)
	}
	return s.newSet(Input{From: cmp.Or(from.Start, "now-1h"), To: from.End}, false, File{"promql:" + from.PromQL, answer}), nil
}

func (s *server) readCollection(ctx context.Context, from source) (*set, error) {
	selector, err := labels.NewSelector(nil, from.Selector)
	if err = cmp.Or(err, messages.ValidateToken("collection", from.Collection)); err != nil {
		return nil, invalid(err)
	}
	done, err := s.sets.reading.take(ctx)
	if err != nil {
		return nil, err
	}
	defer done()
	var all File
	bytes := 0
	unreadable, err := stored.Scan(ctx, s.Store, from.Collection, &share.All, func(one dataset.Series) error {
		if selector.MatchesSeries(one.ID, one.Labels) {
			all.Series, bytes = append(all.Series, one), bytes+weight(one)
		}
		return s.checkMemory(bytes)
	})
	if err != nil {
		return nil, err
	}
	if unreadable > 0 {
		all.Notes = append(all.Notes, fmt.Sprintf("left out %d unreadable series", unreadable))
	}
	slices.SortFunc(all.Series, func(a, b dataset.Series) int { return strings.Compare(a.ID, b.ID) })
	t := s.newSet(Input{}, from.Collection == messages.Live, all)
	t.listing.Collection, t.listing.Selector = from.Collection, from.Selector
	return t, nil
}

// upload names a file by its content, so that a link works again once the same file is dropped again.
func (s *server) upload(ctx context.Context, r request) (from source, err error) {
	name := r.parameters.Get("name")
	if !filepath.IsLocal(name) || name == "." || len(name) > 255 || strings.ContainsAny(name, "/\\\x00") {
		return from, invalidf("%.200q is no name of a file", name)
	}
	o, flags, err := parseFileFlags(r.parameters.Get("flags"))
	if err = cmp.Or(err, o.Check()); err != nil {
		return from, invalidf("the flags: %v", err)
	}
	// Room for a file that was compressed, but not for a bomb.
	o.MaxMiB, o.KeepHoles = min(cmp.Or(o.MaxMiB, s.WebMemoryMiB), s.WebMemoryMiB, 4*s.WebMaxBodyMiB), true
	done, err := s.sets.reading.take(ctx)
	if err != nil {
		return from, err
	}
	defer done()
	read, err := readUpload(name, r.body, o)
	if err != nil {
		return from, err
	}
	t := s.newSet(Input{Spacing: o.Spacing, Flags: flags}, false, File{name, read})
	sum := sha256.Sum256(fmt.Appendf(nil, "%q %q %x", name, flags, sha256.Sum256(r.body)))
	from.Upload = fmt.Sprintf("%x", sum[:12])
	return from, s.keep(from, t)
}

// parseFileFlags lets a user answer the reader, which refuses an ambiguous file with the flag that decides.
func parseFileFlags(text string) (o dataset.Options, flags []string, err error) {
	if flags, err = shellWords(text); err != nil {
		return o, nil, err
	}
	parser, err := kong.New(&o, kong.NoDefaultHelp())
	if err == nil {
		_, err = parser.Parse(flags)
	}
	return o, flags, err
}

// readUpload goes through a file, since its name names the series.
func readUpload(name string, content []byte, o dataset.Options) (dataset.Set, error) {
	dir, err := os.MkdirTemp("", "sdtw-upload-")
	if err != nil {
		return dataset.Set{}, err
	}
	defer os.RemoveAll(dir) //nolint:errcheck // only a temporary file would stay
	path := filepath.Join(dir, name)
	if err := os.WriteFile(path, content, 0o600); err != nil {
		return dataset.Set{}, err
	}
	read, err := dataset.Read(path, o)
	if err != nil {
		text := strings.ReplaceAll(err.Error(), path, name)
		if strings.Contains(text, "--max-input-mib") {
			return read, messages.Errorf(messages.TooLarge, "%s; for an upload that is at most four times --web-max-body-mib, and --web-memory-mib", text)
		}
		return read, messages.Errorf(messages.InvalidSeries, "%s", text)
	}
	for i, note := range read.Notes {
		read.Notes[i] = strings.ReplaceAll(note, path, name)
	}
	return read, nil
}
