//go:build unix

package compat

import (
	"archive/tar"
	"bytes"
	"compress/gzip"
	"errors"
	"io"
	"io/fs"
	"maps"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/sdtw/sdtw/internal/testutil/bustest"
	"github.com/sdtw/sdtw/internal/testutil/reference"
	"github.com/sdtw/sdtw/internal/testutil/rig"
	"github.com/sdtw/sdtw/messages"
)

func TestUpgrade(t *testing.T) {
	t.Parallel()
	eachRelease(t, func(t *testing.T, folder string) {
		checkDataFolder(t, today, unpack(t, filepath.Join(folder, "data.tar.gz")))
	})
}

// checkDataFolder has one version open what populate left, and finish its work.
func checkDataFolder(t *testing.T, v version, data string) {
	t.Helper()
	// With one try, the request that is charged a failure is refused only if that record is read.
	d := v.serve(t, data, append([]string{"--max-tries", "1"}, patient...)...)
	d.awaitEmpty("sdtw_series", "sdtw_compare", "sdtw_intake")
	d.checkSeries()
	d.checkResults()
	d.checkWatcher(v)
	d.checkRejections(v)
	d.server.Stop()
	if strings.Contains(d.server.Log(), "ERROR") {
		t.Error("the server logged an error")
	}
}

func (d *deployment) checkSeries() {
	d.t.Helper()
	for collection, want := range map[string]map[string][][]float64{
		"default": {"a": {short["a"]}, "b": {short["b"]}, "queued": {peak}},
		"other":   {"gaps & é": {{1, 2, 3}, {4, 5, 6}}},
		"large":   {"long": {long}, "queued": {long}},
		"padded":  {"half-1": {short["b"]}, "half-2": {short["b"]}, "over": {short["b"]}},
	} {
		d.checkCollection(collection, want)
	}
	a, err := d.client.Get(d.ctx, "default", "a")
	bustest.Must(d.t, err)
	if a.Revision != 1 || a.Labels["host"] != "a" || !a.Start.Equal(epoch) || len(a.Features) == 0 {
		d.t.Errorf("the series a is %+v", a)
	}
	result, err := d.client.Compare(d.ctx, messages.Compare{
		Collection: "large", Query: messages.Ref{Data: messages.NewData(peak)}, Options: messages.Options{Band: "full"},
	})
	bustest.Must(d.t, err)
	d.checkDistances(result, peak, long, long)

	bustest.Must(d.t, d.client.Delete(d.ctx, "large", "long"))
	d.awaitEmpty("sdtw_series")
	if kept := d.objects("sdtw_kept"); len(kept) != 2 {
		d.t.Errorf("%d objects are kept for 2 large series", len(kept))
	}
}

// checkCollection wants these series, by id, and no others.
func (d *deployment) checkCollection(collection string, want map[string][][]float64) {
	d.t.Helper()
	listed, err := d.client.List(d.ctx, collection)
	bustest.Must(d.t, err)
	var ids []string
	for _, summary := range listed {
		ids = append(ids, summary.ID)
		got, err := d.client.Get(d.ctx, collection, summary.ID)
		bustest.Must(d.t, err)
		if got.Summary != summary || !slices.EqualFunc(got.Samples(), want[summary.ID], slices.Equal) {
			d.t.Errorf("%s in %s is not as it was sent", summary.ID, collection)
		}
	}
	if wanted := slices.Sorted(maps.Keys(want)); !slices.Equal(ids, wanted) {
		d.t.Errorf("%s has %q; want %q", collection, ids, wanted)
	}
}

func (d *deployment) checkResults() {
	d.t.Helper()
	d.checkDistances(d.result("single"), short["a"], short["b"], short["c"])
	d.checkDistances(d.result("parts"), short["a"], short["b"], short["b"])
	d.checkDistances(d.result("reference"), short["a"], short["b"])
	d.checkDistances(d.result("queued"), short["a"], short["b"], peak)
	d.checkFinished("begun")
	for reply, code := range map[string]messages.Code{"refused": messages.InvalidRequest, "charged": messages.Internal} {
		if refusal := d.result(reply).Error; refusal == nil || refusal.Code != code {
			d.t.Errorf("the request %s has the error %v; want %s", reply, refusal, code)
		}
	}
}

// checkFinished wants the result that interruptResult began, whole and from one attempt.
func (d *deployment) checkFinished(reply string) {
	d.t.Helper()
	parts := d.read("sdtw_distances", "sdtw.v1.distances."+reply)
	if len(parts) != 2 {
		d.t.Fatalf("the result %s has %d parts stored; want 2", reply, len(parts))
	}
	if first, second := parts[0].Header.Get("Sdtw-Attempt"), parts[1].Header.Get("Sdtw-Attempt"); first == "" || first != second {
		d.t.Fatalf("the parts of %s are from the attempts %q and %q", reply, first, second)
	}
	d.checkDistances(d.result(reply), short["a"], short["b"], short["b"])
}

// checkDistances holds a result to textbook DTW.
func (d *deployment) checkDistances(result *messages.Result, query []float64, targets ...[]float64) {
	d.t.Helper()
	if result.Error != nil || len(result.Matches) != len(targets) {
		d.t.Fatalf("the result %s has %d matches and the error %v; want %d", result.Request, len(result.Matches), result.Error, len(targets))
	}
	for i, m := range result.Matches {
		if want := reference.TwoRow(query, targets[i]); m.Error != nil || m.Index != i || math.Abs(m.Distance-want) > 1e-9*want {
			d.t.Errorf("match %d of %s has the distance %v and the error %v; want %v", i, result.Request, m.Distance, m.Error, want)
		}
	}
}

func (d *deployment) checkWatcher(v version) {
	d.t.Helper()
	var ids []string
	for line := range strings.Lines(v.start(d.t, "sdtw", "watch", "ls", "-o", "json", "--nats", d.address).Output()) {
		ids = append(ids, decode[messages.Pattern](d.t, []byte(line)).ID)
	}
	if want := []string{"peak", "queued", "z"}; !slices.Equal(ids, want) {
		d.t.Errorf("the patterns are %q; want %q", ids, want)
	}

	// The series "replayed" has its occurrence in the journal, and must not be reported twice.
	// Its second one comes after the replay, and so shows that the replay is over.
	whole := slices.Concat(quiet, peak, quiet)
	d.send(
		samples("cpu", "spanning", afterUpgrade, spanning[afterUpgrade:]),
		counter("spanning", spanning)[afterUpgrade:],
		samples("latency", "replayed", len(whole), whole))
	d.checkDetections([]occurrence{
		expectPeak("cpu", "early", 0, whole), expectPeak("cpu", "early", 100+len(quiet), whole),
		expectPeak("latency", "replayed", 0, whole), expectPeak("latency", "replayed", len(whole), whole),
		expectPeak("cpu", "spanning", 0, spanning), expectPeak("requests", "spanning", 0, spanning),
	})
	rig.Await(d.t, "the live window has the points from both sides of the upgrade", func() bool {
		window, err := d.client.Get(d.ctx, messages.Live, `cpu{host="spanning",job="shop"}`)
		return err == nil && slices.Equal(window.Values, spanning) && window.Start.Equal(epoch)
	})
}

func (d *deployment) checkRejections(v version) {
	d.t.Helper()
	type row struct{ Code, Body string }
	var codes []string
	longest := 0
	for line := range strings.Lines(v.start(d.t, "sdtw", "rejected", "ls", "--body", "-o", "json", "--nats", d.address).Output()) {
		r := decode[row](d.t, []byte(line))
		codes, longest = append(codes, r.Code), max(longest, len(r.Body))
	}
	if want := []string{"invalid_series", "invalid_series", "invalid_request", "internal"}; !slices.Equal(codes, want) || longest != 180_000 {
		d.t.Errorf("the rejections are %q, with bodies of up to %d bytes; want %q and 180000", codes, longest, want)
	}
}

// pack leaves out owners and times, which say nothing of the release.
func pack(t *testing.T, folder, archive string) {
	t.Helper()
	file, err := os.Create(archive)
	bustest.Must(t, err)
	compressor, err := gzip.NewWriterLevel(file, gzip.BestCompression)
	bustest.Must(t, err)
	to := tar.NewWriter(compressor)
	bustest.Must(t, fs.WalkDir(os.DirFS(folder), ".", func(name string, entry fs.DirEntry, err error) error {
		if err != nil || entry.IsDir() {
			return err
		}
		data, err := os.ReadFile(filepath.Join(folder, name))
		bustest.Must(t, err)
		bustest.Must(t, to.WriteHeader(&tar.Header{Name: name, Mode: 0o600, Size: int64(len(data))}))
		_, err = to.Write(data)
		return err
	}))
	bustest.Must(t, errors.Join(to.Close(), compressor.Close(), file.Close()))
}

func unpack(t *testing.T, archive string) (folder string) {
	t.Helper()
	packed, err := os.ReadFile(archive)
	bustest.Must(t, err)
	decompressor, err := gzip.NewReader(bytes.NewReader(packed))
	bustest.Must(t, err)
	folder = t.TempDir()
	for from := tar.NewReader(decompressor); ; {
		header, err := from.Next()
		if errors.Is(err, io.EOF) {
			return folder
		}
		bustest.Must(t, err)
		data, err := io.ReadAll(from)
		bustest.Must(t, err)
		path := filepath.Join(folder, header.Name)
		bustest.Must(t, os.MkdirAll(filepath.Dir(path), 0o700))
		bustest.Must(t, os.WriteFile(path, data, 0o600))
	}
}
