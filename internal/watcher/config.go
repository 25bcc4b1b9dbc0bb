package watcher

import (
	"cmp"
	"crypto/tls"
	"errors"
	"net/url"
	"time"

	"github.com/sdtw/sdtw/internal/defaults"
	"github.com/sdtw/sdtw/internal/sample"
	"github.com/sdtw/sdtw/internal/store"
	"github.com/sdtw/sdtw/internal/watcher/alert"
	"github.com/sdtw/sdtw/internal/watcher/detect"
)

// Options are a watcher's own settings. The tags make them flags.
type Options struct {
	detect.Settings     `group:"Watcher" embed:""`
	sample.CounterNames `group:"Watcher" embed:""`

	LiveRate       int           `group:"Watcher" default:"500" help:"Most live windows a second from the whole deployment."`
	MaxAhead       time.Duration `group:"Watcher" default:"24h" help:"How far in the future a sample's time may be."`
	MaxPatterns    int           `group:"Watcher" default:"100" help:"Most patterns that may be stored."`
	MaxPatternSpan int           `group:"Watcher" default:"4096" help:"Most points that an occurrence of a pattern may have."`
	Lease          time.Duration `group:"Watcher" default:"10s" help:"How soon a dead watcher's partitions go to another."`

	RemoteWrite      string `group:"Remote write" placeholder:"ADDR" help:"Take Prometheus remote write at /api/v1/write here, such as 127.0.0.1:9201."`
	RemoteWriteToken string `group:"Remote write" type:"secret" placeholder:"SECRET" help:"Require this bearer token. Prefer the variable: other users can see a command line."`
	RemoteWriteCert  string `group:"Remote write" placeholder:"FILE" help:"Require TLS with this certificate, and --remote-write-key."`
	RemoteWriteKey   string `group:"Remote write" placeholder:"FILE" help:"Key of --remote-write-cert."`

	Alertmanager []string      `group:"Alerts" placeholder:"URL" help:"Send detections as alerts to each of these."`
	AlertFor     time.Duration `group:"Alerts" default:"5m" help:"How long a detection fires, as an alert and as a metric."`
	MaxAlerts    int           `group:"Alerts" default:"10000" help:"Most alerts that fire at once."`
	WebURL       alert.Page    `group:"Alerts" name:"web-url" placeholder:"URL" help:"The web page as its users reach it. Each alert links to its detection there."`

	store.WatchStreams `group:"Streams, when they are created" embed:""`
}

// Config is a watcher's settings. The tags make them flags, and a zero field takes its default.
type Config struct {
	defaults.State
	// Drain stands apart because `sdtw serve` has one for all its services.
	Drain time.Duration `group:"Watcher" default:"25s" help:"How long a stop waits for the partitions to be saved."`
	Options
}

// parsed is the options that need reading.
type parsed struct {
	counters      sample.Rules
	alertmanagers []*url.URL
	tls           *tls.Config
}

// Validate names the flag at fault.
func (o Options) Validate() error {
	_, err := o.parse()
	return err
}

func (o Options) parse() (p parsed, err error) {
	if err := cmp.Or(o.Settings.Validate(), o.WatchStreams.Validate(), o.checkLimits(), o.WebURL.Validate()); err != nil {
		return p, err
	}
	if p.counters, err = o.Rules(); err != nil {
		return p, err
	}
	for _, address := range o.Alertmanager {
		endpoint, err := alert.Endpoint(address)
		if err != nil {
			return p, err
		}
		p.alertmanagers = append(p.alertmanagers, endpoint)
	}
	if o.RemoteWriteCert != "" || o.RemoteWriteKey != "" {
		// For each connection, so that a renewed certificate needs no restart.
		p.tls = &tls.Config{GetCertificate: func(*tls.ClientHelloInfo) (*tls.Certificate, error) {
			certificate, err := tls.LoadX509KeyPair(o.RemoteWriteCert, o.RemoteWriteKey)
			return &certificate, err
		}}
		// The cause would quote the flags, where a key may have been put by mistake.
		if _, err := p.tls.GetCertificate(nil); err != nil {
			return p, errors.New("--remote-write-cert and --remote-write-key must name the PEM files of a certificate and its key")
		}
	}
	return p, nil
}

func (o Options) checkLimits() error {
	switch {
	case min(o.LiveRate, o.MaxPatterns, o.MaxPatternSpan, o.MaxAlerts) < 1:
		return errors.New("--live-rate, --max-patterns, --max-pattern-span and --max-alerts must be at least 1")
	case o.MaxAhead < 0:
		return errors.New("--max-ahead must not be negative")
	case min(o.Lease, o.AlertFor) < 100*time.Millisecond:
		return errors.New("--lease and --alert-for must be at least 100ms")
	case o.RemoteWrite == "" && o.RemoteWriteToken+o.RemoteWriteCert+o.RemoteWriteKey != "":
		return errors.New("a token or a certificate for remote write needs --remote-write")
	}
	return nil
}
