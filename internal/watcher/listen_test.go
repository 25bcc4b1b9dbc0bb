//go:build unix

package watcher_test

import (
	"bytes"
	"crypto/x509"
	"encoding/pem"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/klauspost/compress/snappy"

	"github.com/sdtw/sdtw/internal/store"
	"github.com/sdtw/sdtw/internal/testutil/bustest"
	"github.com/sdtw/sdtw/internal/testutil/rig"
	"github.com/sdtw/sdtw/internal/testutil/writetest"
)

func write(t testing.TB, name string, content []byte) string {
	path := filepath.Join(t.TempDir(), name)
	bustest.Must(t, os.WriteFile(path, content, 0o600))
	return path
}

// certificate borrows that of httptest, and returns a client that trusts it.
func certificate(t *testing.T) (cert, key string, trusting *http.Client) {
	server := httptest.NewTLSServer(nil)
	defer server.Close()
	der, err := x509.MarshalPKCS8PrivateKey(server.TLS.Certificates[0].PrivateKey)
	bustest.Must(t, err)
	return write(t, "cert.pem", pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: server.Certificate().Raw})),
		write(t, "key.pem", pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: der})), server.Client()
}

func post(c *http.Client, url, token string, request []byte) (status int, err error) {
	r, err := http.NewRequest(http.MethodPost, url+"/api/v1/write", bytes.NewReader(snappy.Encode(nil, request)))
	if err != nil {
		return 0, err
	}
	r.Header.Set("Authorization", "Bearer "+token)
	response, err := c.Do(r)
	if err != nil {
		return 0, err
	}
	return response.StatusCode, response.Body.Close()
}

func TestRemoteWriteOverTLSAndUnderPressure(t *testing.T) {
	t.Parallel()
	d, address := deploy(t), rig.Address(t)
	cert, key, https := certificate(t)
	w := d.watch("--remote-write", address, "--remote-write-token=secret", "--remote-write-cert", cert, "--remote-write-key", key)
	// By its name a counter, whose rate is the hump, with a reset half way.
	var samples []writetest.Sample
	total := 5e9
	for i, rate := range slices.Concat(calm(20), hump(30), calm(70)) {
		if total += 60 * rate; i == 35 {
			total = 60 * rate
		}
		samples = append(samples, writetest.Sample{Value: total, Time: minute(i).UnixMilli()})
	}
	request := writetest.AppendSeries(nil, writetest.Labels("__name__", "requests_total"), samples...)
	expect := func(scheme, token string, want int) {
		t.Helper()
		if got, err := post(https, scheme+"://"+address, token, request); err != nil || got != want {
			t.Fatalf("got %d (%v), want %d", got, err, want)
		}
	}
	limit := func(bytes int64) {
		info, err := d.Info(t.Context(), store.Journal)
		bustest.Must(t, err)
		config := info.Config
		config.MaxBytes = bytes
		_, err = d.JS.UpdateStream(t.Context(), config)
		bustest.Must(t, err)
	}
	expect("https", "guess", http.StatusUnauthorized)
	limit(2000)
	expect("https", "secret", http.StatusServiceUnavailable)
	limit(1 << 20)
	bustest.Must(t, d.send(humpPattern(time.Minute)))
	expect("https", "secret", http.StatusNoContent)
	expect("https", "secret", http.StatusNoContent)
	w.await(float64(len(samples)), "sdtw_samples_dropped_total")
	if all := d.detections(1); len(all) != 1 || all[0].Distance > 1e-6 || !all[0].Start.Equal(minute(20)) {
		t.Errorf("got %+v", all)
	}
	w.await(1, "sdtw_remote_write_requests_total", "503")
}
