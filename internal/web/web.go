// Package web is the HTTP API and the page. docs/web.md describes both.
//
// Every request passes the checks in guard.go, and then a route of routes.go. The routes under /api/v1
// are public, and openapi.json describes them. Those under /page, in the files named page*.go, serve
// only the modules in static, and may change with them.
package web

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"strings"
	"time"

	"github.com/sdtw/sdtw/internal/dataset"
	"github.com/sdtw/sdtw/internal/limits"
	"github.com/sdtw/sdtw/internal/sample"
	"github.com/sdtw/sdtw/internal/store"
	"github.com/sdtw/sdtw/pkg/client"
)

// Options say where the server listens, whom it answers, and how much it takes on. The tags make them flags.
type Options struct {
	Web            string        `placeholder:"ADDR" help:"Serve the page and the HTTP API here, such as 127.0.0.1:8422. Any address but loopback needs --web-token."`
	WebToken       string        `type:"secret" placeholder:"SECRET" help:"Require this bearer token. Prefer the variable: other users can see a command line."`
	WebCert        string        `placeholder:"FILE" help:"Require TLS with this certificate, and --web-key."`
	WebKey         string        `placeholder:"FILE" help:"Key of --web-cert."`
	WebHost        []string      `placeholder:"NAME" help:"Further names by which the server is reached, such as that of a proxy."`
	WebMaxBodyMiB  int           `name:"web-max-body-mib" default:"64" help:"Largest upload or request, in MiB."`
	WebMaxRequests int           `default:"16" help:"Most requests in progress at once. Others are refused."`
	WebMemoryMiB   int           `name:"web-memory-mib" default:"1024" help:"Memory for the uploads, queries and collections that the page has open, in MiB."`
	WebTimeout     time.Duration `default:"5m" help:"Longest time that a request may take."`
}

// Check refuses options that are wrong or unsafe, and names the flag.
func (o Options) Check() error {
	host, _, err := net.SplitHostPort(o.Web)
	switch {
	case err != nil:
		return fmt.Errorf("--web is %q: give a host and a port, such as 127.0.0.1:8422", o.Web)
	case !isLoopback(host) && o.WebToken == "":
		return fmt.Errorf("%s is not a loopback address, so it needs --web-token", o.Web)
	case strings.ContainsFunc(o.WebToken, func(r rune) bool { return r <= ' ' || r > '~' }):
		return errors.New("--web-token must be printable ASCII without spaces")
	case min(o.WebMaxBodyMiB, o.WebMaxRequests, o.WebMemoryMiB) < 1 || o.WebTimeout <= 0:
		return errors.New("--web-max-body-mib, --web-max-requests, --web-memory-mib and --web-timeout must be above 0")
	case max(o.WebMaxBodyMiB, o.WebMaxRequests, o.WebMemoryMiB) > 1<<20:
		return errors.New("--web-max-body-mib, --web-max-requests and --web-memory-mib must be at most 1048576")
	case strings.ContainsAny(strings.Join(o.WebHost, ""), "/*"):
		return errors.New("--web-host takes a plain name, such as sdtw.example.com")
	}
	// The cause would quote the flags, where a key may have been put by mistake.
	if _, err := o.certificate(nil); err != nil && o.WebCert+o.WebKey != "" {
		return errors.New("--web-cert and --web-key must name the PEM files of a certificate and its key")
	}
	return nil
}

// certificate is read for each connection, so that a renewed one needs no restart.
func (o Options) certificate(*tls.ClientHelloInfo) (*tls.Certificate, error) {
	certificate, err := tls.LoadX509KeyPair(o.WebCert, o.WebKey)
	return &certificate, err
}

// Listener holds the address until Serve answers there.
type Listener struct {
	net.Listener
	options Options
}

// Listen takes options that have passed Check.
func (o Options) Listen() (*Listener, error) {
	listener, err := net.Listen("tcp", o.Web)
	if err != nil {
		return nil, fmt.Errorf("--web: %w", err)
	}
	return &Listener{listener, o}, nil
}

// URL is where this machine reaches the page. general is false if others would need another host.
func (l *Listener) URL() (url string, general bool) {
	host, _, _ := net.SplitHostPort(l.options.Web)
	_, port, _ := net.SplitHostPort(l.Addr().String())
	if general = host != "" && !net.ParseIP(host).IsUnspecified(); !general {
		host = "localhost"
	}
	if l.options.WebCert != "" {
		return "https://" + net.JoinHostPort(host, port), general
	}
	return "http://" + net.JoinHostPort(host, port), general
}

// Config is what the server works on.
type Config struct {
	// Store is the deployment. Its Log is the server's too.
	Store         *store.Store
	Limits        limits.Message
	RequestLimits limits.Request
	// Counters, MaxGap and MaxAhead should be the watchers'. A MaxAhead of 0 leaves that check to them.
	Counters sample.CounterNames
	MaxGap   int
	MaxAhead time.Duration

	// Files are the only sets on this machine that the page shows. Input is how they were read.
	Files []File
	Input Input
	// Query asks the one Prometheus, and is nil without one. from and to are as for --from and --to.
	Query func(ctx context.Context, expr, from, to string) (dataset.Set, error)
	// PrometheusFlags and DeploymentFlags go into the commands that the page shows, so they must hold no secret.
	PrometheusFlags, DeploymentFlags []string
	// Temporary says that the deployment ends with this process.
	Temporary bool
	// Closed says that it has no NATS address, so that only the API reaches it.
	Closed bool
}

type server struct {
	Options
	Config
	client    *client.Client
	isCounter func(name string) bool
	// working holds a token for each request in progress.
	working chan struct{}
	sets    sets
}

// Serve answers until stop is called, which ends the requests in progress.
func (l *Listener) Serve(c Config) (stop func(), err error) {
	s := &server{Options: l.options, Config: c, working: make(chan struct{}, l.options.WebMaxRequests)}
	if s.isCounter, err = c.Counters.Compile(); err != nil {
		return nil, err
	}
	log := c.Store.Log
	s.client, err = client.NewWithOptions(c.Store.Conn, c.Store.Prefix, client.Options{Domain: string(c.Store.Domain), Log: log})
	if err != nil {
		return nil, err
	}
	s.openFiles()
	ctx, cancel := context.WithCancel(context.Background())
	server := &http.Server{
		Handler: s.guard(s.routes()), BaseContext: func(net.Listener) context.Context { return ctx },
		ReadHeaderTimeout: 10 * time.Second, ReadTimeout: s.WebTimeout, WriteTimeout: s.WebTimeout + time.Minute, IdleTimeout: 2 * time.Minute,
		MaxHeaderBytes: 64 << 10, ErrorLog: slog.NewLogLogger(log.Handler(), slog.LevelWarn),
	}
	serve := server.Serve
	if host, _, _ := net.SplitHostPort(s.Web); s.WebCert != "" {
		server.TLSConfig = &tls.Config{GetCertificate: s.certificate}
		serve = func(l net.Listener) error { return server.ServeTLS(l, "", "") }
	} else if !isLoopback(host) {
		log.Warn("without --web-cert, the token and the data cross the network in the clear")
	}
	go func() {
		if err := serve(l); !errors.Is(err, http.ErrServerClosed) {
			log.Error("cannot serve the page", "error", err)
		}
	}()
	return func() {
		cancel()
		grace, done := context.WithTimeout(context.Background(), time.Second)
		defer done()
		if server.Shutdown(grace) != nil {
			_ = server.Close() // the process is ending
		}
	}, nil
}
