// Package embedded runs a NATS server inside this process. No other package of the
// product imports nats-server, so only the command sdtw links it.
package embedded

import (
	"errors"
	"fmt"
	"log/slog"
	"net"
	"os"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"

	"github.com/sdtw/sdtw/internal/bus"
	"github.com/sdtw/sdtw/internal/store"
)

// Config describes an embedded server.
type Config struct {
	// Listen is host:port, where port 0 picks a free one. Without it the server
	// takes only connections from this process.
	Listen string
	// Hold keeps the port shut until Open, so that no client can publish before
	// the streams exist.
	Hold bool
	// Data is the folder for streams. Without it, a temporary one is used.
	Data string
	// SyncAlways syncs each write to disk before it is acknowledged.
	SyncAlways bool
	// Domain names its JetStream, for clients that give one.
	Domain store.Domain
	// MaxPayload replaces the server's limit of 1 MiB a message.
	MaxPayload int32
	Access     Access
	Log        *slog.Logger
}

// Check refuses a wrong address, and one that other machines could reach without
// authentication.
func (c Config) Check() error {
	if c.Listen == "" {
		return nil
	}
	host, _, err := splitAddress(c.Listen)
	if err != nil {
		return err
	}
	if host != "localhost" && !net.ParseIP(host).IsLoopback() && !c.Access.authenticates() {
		return fmt.Errorf("%s is not a loopback address, so it needs authentication: --user and --password, --token, --allow-nkey or --client-ca", c.Listen)
	}
	return c.Access.validate()
}

// Server is a NATS server with JetStream inside this process.
type Server struct {
	server    *server.Server
	log       *slog.Logger
	faults    *serverLog
	temporary string
	own       []nats.Option // let our own connections in
}

// Start returns once the server takes connections.
func Start(cfg Config) (*Server, error) {
	err := cfg.Check()
	if err != nil {
		return nil, err
	}
	options := &server.Options{
		JetStream: true, StoreDir: cfg.Data, DontListen: cfg.Listen == "" || cfg.Hold, MaxPayload: cfg.MaxPayload,
		NoSigs: true, DisableJetStreamBanner: true, SyncAlways: cfg.SyncAlways, JetStreamDomain: string(cfg.Domain),
	}
	if cfg.Listen != "" {
		if options.Host, options.Port, err = splitAddress(cfg.Listen); err != nil {
			return nil, err
		}
	}
	s := &Server{log: cfg.Log}
	if s.own, err = cfg.Access.apply(options); err != nil {
		return nil, err
	}
	if cfg.Data == "" {
		if s.temporary, err = os.MkdirTemp("", "sdtw-"); err != nil {
			return nil, err
		}
		options.StoreDir = s.temporary
	}
	if s.server, err = server.NewServer(options); err != nil {
		return nil, errors.Join(err, os.RemoveAll(s.temporary))
	}
	log := &serverLog{log: cfg.Log}
	s.faults = log
	s.server.SetLoggerV2(log, false, false, false)
	s.server.Start()
	err = log.failure()
	if err == nil && !s.server.ReadyForConnections(10*time.Second) {
		err = errors.New("it did not become ready")
	}
	if err != nil {
		return nil, errors.Join(fmt.Errorf("starting the NATS server: %w", err), s.Close())
	}
	return s, nil
}

// Open makes a held server listen.
func (s *Server) Open() error {
	s.server.AcceptLoop(make(chan struct{})) // returns once it listens, or cannot
	if err := s.faults.failure(); err != nil {
		return fmt.Errorf("starting the NATS server: %w", err)
	}
	return nil
}

func splitAddress(address string) (string, int, error) {
	host, digits, err := net.SplitHostPort(address)
	port, portErr := strconv.ParseUint(digits, 10, 16)
	switch {
	case err != nil || portErr != nil:
		return "", 0, fmt.Errorf("cannot listen on %q: give a host and a port, such as 127.0.0.1:4222", address)
	case port == 0:
		return host, server.RANDOM_PORT, nil
	}
	return host, int(port), nil
}

// URL is where a listening server takes connections.
func (s *Server) URL() string { return "nats://" + s.server.Addr().String() }

// Syncs says how often the server syncs to disk.
func (s *Server) Syncs() string {
	config := s.server.JetStreamConfig()
	if config.SyncAlways {
		return "always"
	}
	return config.SyncInterval.String()
}

// Loopback reports whether only this machine can reach a listening server.
func (s *Server) Loopback() bool {
	address, ok := s.server.Addr().(*net.TCPAddr)
	return ok && address.IP.IsLoopback()
}

// Connect opens a connection that uses no socket.
func (s *Server) Connect(name string) (*nats.Conn, error) {
	return bus.Connect("", name, s.log, append([]nats.Option{nats.InProcessServer(s.server)}, s.own...)...)
}

// Close stops the server, and removes its folder if that was temporary.
func (s *Server) Close() error {
	var err error
	if s.server.Addr() == nil {
		// Shutdown would sleep 50 ms to warn pulling clients, and ours have left.
		err = s.server.ShutdownJetStream()
	}
	s.server.Shutdown()
	s.server.WaitForShutdown()
	return errors.Join(err, os.RemoveAll(s.temporary))
}

// serverLog passes on the server's warnings. It keeps a fatal error, which the
// server's own logger would end the process for.
type serverLog struct {
	log   *slog.Logger
	mu    sync.Mutex
	fatal error
}

func (l *serverLog) failure() error {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.fatal
}

func (l *serverLog) Fatalf(format string, v ...any) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.fatal = errors.Join(l.fatal, fmt.Errorf(format, v...))
}

func (l *serverLog) Errorf(format string, v ...any) {
	l.log.Error("NATS: " + fmt.Sprintf(format, v...))
}

func (l *serverLog) Warnf(format string, v ...any) {
	// That advice is about configuration files, and we have none.
	if !strings.HasPrefix(format, "Plaintext passwords") {
		l.log.Warn("NATS: " + fmt.Sprintf(format, v...))
	}
}

func (*serverLog) Noticef(string, ...any) {}
func (*serverLog) Debugf(string, ...any)  {}
func (*serverLog) Tracef(string, ...any)  {}
