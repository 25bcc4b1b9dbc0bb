// Package intake reads samples from the watchers' NATS subjects. Each protocol is a
// package below it, and so is remote write, which comes over HTTP.
package intake

import (
	"log/slog"
	"time"

	"github.com/sdtw/sdtw/internal/sample"
	"github.com/sdtw/sdtw/internal/watcher/intake/influx"
	"github.com/sdtw/sdtw/internal/watcher/intake/jsonsamples"
	"github.com/sdtw/sdtw/messages"
)

// Reader picks a message's protocol by its subject. It is for one goroutine.
type Reader struct {
	protocols map[string]func(*sample.Batch, []byte)
	log       *slog.Logger
	// warned is when it last warned of the unit of times.
	warned time.Time
}

// NewReader knows each subject for samples that the table in store gives the intake.
func NewReader(prefix messages.Prefix, log *slog.Logger) *Reader {
	r := &Reader{log: log}
	r.protocols = map[string]func(*sample.Batch, []byte){
		prefix.SamplesJSON():   jsonsamples.Read,
		prefix.SamplesInflux(): r.readInflux,
	}
	return r
}

// Read adds a message's samples to a batch. A subject that an operator has added to
// the stream is read as line protocol, since Telegraf's subjects are its own.
func (r *Reader) Read(batch *sample.Batch, subject string, body []byte) {
	if read, ok := r.protocols[subject]; ok {
		read(batch, body)
	} else {
		r.readInflux(batch, body)
	}
}

// readInflux only warns of times in 1970, since replayed history may well count from 0.
func (r *Reader) readInflux(batch *sample.Batch, body []byte) {
	influx.Read(batch, body)
	// Today in microseconds, read as nanoseconds, is 21 days into 1970.
	const early = 100 * 24 * time.Hour
	if s := batch.Samples; len(s) > 0 && time.Duration(s[0].Time) < early && time.Since(r.warned) > time.Hour {
		r.warned = time.Now()
		r.log.Warn("line protocol has a time in 1970; times must be in nanoseconds", "series", s[0].Key.ID(), "time", s[0].Time)
	}
}
