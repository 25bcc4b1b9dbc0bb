// Package remotewrite receives Prometheus remote write, versions 1.0 and 2.0.
//
// A sender repeats a request after a 5xx and drops it after a 4xx, so 503 is the
// answer to pressure, and 4xx only to what can never succeed.
package remotewrite

import (
	"context"
	"crypto/sha256"
	"crypto/subtle"
	"errors"
	"fmt"
	"io"
	"mime"
	"net/http"
	"strconv"
	"strings"
	"time"

	"github.com/klauspost/compress/snappy"

	"github.com/sdtw/sdtw/internal/watcher/sample"
)

// Path is where requests are taken, as in Prometheus itself.
const Path = "/api/v1/write"

const (
	// maxBody holds before and after decompression.
	maxBody = 16 << 20
	// maxRequests are held in memory at once. Others wait for their turn.
	maxRequests = 16
	// storeTimeout is well under the 30 s after which Prometheus gives a request up.
	storeTimeout = 10 * time.Second
)

// Receiver says what to do with requests.
type Receiver struct {
	// Token, unless empty, must come as the bearer token.
	Token    string
	MaxAhead time.Duration
	// Store returns nil once the batch is safe.
	Store func(context.Context, *sample.Batch) error
	// Answered is told the status of each answer.
	Answered func(status int)
}

// Handler serves POST on Path.
func (r Receiver) Handler() http.Handler {
	turns := make(chan struct{}, maxRequests)
	mux := http.NewServeMux()
	mux.HandleFunc("POST "+Path, func(w http.ResponseWriter, request *http.Request) {
		status, written, err := r.receive(request, turns)
		r.Answered(status)
		w.Header().Set("X-Prometheus-Remote-Write-Samples-Written", strconv.Itoa(written))
		w.Header().Set("X-Prometheus-Remote-Write-Histograms-Written", "0")
		w.Header().Set("X-Prometheus-Remote-Write-Exemplars-Written", "0")
		switch status {
		case http.StatusNoContent:
			w.WriteHeader(status)
			return
		case http.StatusUnauthorized:
			w.Header().Set("WWW-Authenticate", "Bearer")
		case http.StatusServiceUnavailable:
			w.Header().Set("Retry-After", "1")
		}
		http.Error(w, err.Error(), status)
	})
	return mux
}

func (r Receiver) receive(request *http.Request, turns chan struct{}) (status, written int, err error) {
	if !r.admits(request.Header.Get("Authorization")) {
		return http.StatusUnauthorized, 0, errors.New("the bearer token is missing or wrong")
	}
	decode, err := negotiate(request.Header)
	if err != nil {
		return http.StatusUnsupportedMediaType, 0, err
	}
	ctx, cancel := context.WithTimeout(request.Context(), storeTimeout)
	defer cancel()
	select {
	case turns <- struct{}{}:
		defer func() { <-turns }()
	case <-ctx.Done():
		return http.StatusServiceUnavailable, 0, errors.New("too many requests at once")
	}
	body, status, err := decompress(request.Body)
	if err != nil {
		return status, 0, err
	}
	batch := sample.Batch{Arrived: time.Now(), MaxAhead: r.MaxAhead}
	if err := decode(body, &batch); err != nil {
		// Nothing in a broken message can be trusted.
		read := len(batch.Samples)
		batch.Samples, batch.Fault = nil, nil
		batch.Refuse(max(read, 1), fmt.Errorf("not a valid write request: %w", err))
	}
	if err := r.Store(ctx, &batch); err != nil {
		return http.StatusServiceUnavailable, 0, fmt.Errorf("cannot store the samples: %w", err)
	}
	if batch.Fault != nil {
		return http.StatusBadRequest, len(batch.Samples), batch.Fault
	}
	return http.StatusNoContent, len(batch.Samples), nil
}

func (r Receiver) admits(authorization string) bool {
	if r.Token == "" {
		return true
	}
	scheme, token, _ := strings.Cut(authorization, " ")
	// Hashes, so that the time taken does not tell the length either.
	got, want := sha256.Sum256([]byte(token)), sha256.Sum256([]byte(r.Token))
	return strings.EqualFold(scheme, "Bearer") && subtle.ConstantTimeCompare(got[:], want[:]) == 1
}

// negotiate takes a request without these headers for 1.0, as Prometheus does.
func negotiate(header http.Header) (func([]byte, *sample.Batch) error, error) {
	if encoding := header.Get("Content-Encoding"); encoding != "" && !strings.EqualFold(encoding, "snappy") {
		return nil, errors.New("Content-Encoding must be snappy")
	}
	if header.Get("Content-Type") == "" {
		return decodeV1, nil
	}
	if media, parameters, err := mime.ParseMediaType(header.Get("Content-Type")); err == nil && media == "application/x-protobuf" {
		switch parameters["proto"] {
		case "", "prometheus.WriteRequest":
			return decodeV1, nil
		case "io.prometheus.write.v2.Request":
			return decodeV2, nil
		}
	}
	return nil, errors.New("Content-Type must be application/x-protobuf, with proto=prometheus.WriteRequest or proto=io.prometheus.write.v2.Request")
}

func decompress(from io.Reader) (body []byte, status int, err error) {
	compressed, err := io.ReadAll(io.LimitReader(from, maxBody+1))
	if err != nil {
		return nil, http.StatusServiceUnavailable, fmt.Errorf("reading the request: %w", err)
	}
	size, err := snappy.DecodedLen(compressed)
	if max(size, len(compressed)) > maxBody {
		return nil, http.StatusRequestEntityTooLarge, fmt.Errorf("a request may hold %d MiB once decompressed; lower the sender's max_samples_per_send", maxBody>>20)
	}
	if err == nil {
		body, err = snappy.Decode(nil, compressed)
	}
	if err != nil {
		return nil, http.StatusBadRequest, errors.New("the body is not in snappy's block format")
	}
	return body, 0, nil
}
