// Package remotewrite receives Prometheus remote write, versions 1.0 and 2.0.
//
// A sender repeats a request after a 5xx and drops it after a 4xx, so 503 is the
// answer to pressure, and 4xx only to what can never succeed.
package remotewrite

import (
	"cmp"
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

	"github.com/sdtw/sdtw/internal/sample"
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
		v := negotiate(request.Header)
		status, written, err := r.receive(request, v, turns)
		r.Answered(status)
		// Only 2.0 has these headers, but Prometheus would believe them on 1.0 too.
		if v == version2 {
			w.Header().Set("X-Prometheus-Remote-Write-Samples-Written", strconv.Itoa(written.samples))
			w.Header().Set("X-Prometheus-Remote-Write-Histograms-Written", strconv.Itoa(written.histograms))
			w.Header().Set("X-Prometheus-Remote-Write-Exemplars-Written", strconv.Itoa(written.exemplars))
		}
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

func (r Receiver) receive(request *http.Request, v version, turns chan struct{}) (status int, written counts, err error) {
	if !r.admits(request.Header.Get("Authorization")) {
		return http.StatusUnauthorized, counts{}, errors.New("the bearer token is missing or wrong")
	}
	if encoding := request.Header.Get("Content-Encoding"); encoding != "" && !strings.EqualFold(encoding, "snappy") {
		return http.StatusUnsupportedMediaType, counts{}, errors.New("Content-Encoding must be snappy")
	}
	decode := decoders[v]
	if decode == nil {
		return http.StatusUnsupportedMediaType, counts{}, fmt.Errorf("Content-Type must be application/x-protobuf, with proto=%s or proto=%s", version1, version2)
	}
	ctx, cancel := context.WithTimeout(request.Context(), storeTimeout)
	defer cancel()
	select {
	case turns <- struct{}{}:
		defer func() { <-turns }()
	case <-ctx.Done():
		return http.StatusServiceUnavailable, counts{}, errors.New("too many requests at once")
	}
	body, status, err := decompress(request.Body)
	if err != nil {
		return status, counts{}, err
	}
	w := write{Batch: sample.Batch{Arrived: time.Now(), MaxAhead: r.MaxAhead}}
	if err := decode(body, &w); err != nil {
		// Nothing in a broken message can be trusted.
		read := len(w.Samples)
		w = write{}
		w.Refuse(max(read, 1), fmt.Errorf("not a valid write request: %w", err))
	}
	if err := r.Store(ctx, &w.Batch); err != nil {
		return http.StatusServiceUnavailable, counts{}, fmt.Errorf("cannot store the samples: %w", err)
	}
	if w.Fault != nil {
		return http.StatusBadRequest, w.written(), w.Fault
	}
	return http.StatusNoContent, w.written(), nil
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

// version is the name of a request's protobuf message.
type version string

const version1, version2 version = "prometheus.WriteRequest", "io.prometheus.write.v2.Request"

var decoders = map[version]func([]byte, *write) error{version1: decodeV1, version2: decodeV2}

// negotiate takes a request that names no version for 1.0, as Prometheus does.
func negotiate(header http.Header) version {
	const protobuf = "application/x-protobuf"
	media, parameters, err := mime.ParseMediaType(cmp.Or(header.Get("Content-Type"), protobuf))
	if err != nil || media != protobuf {
		return ""
	}
	return cmp.Or(version(parameters["proto"]), version1)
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
