package watcher

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"strconv"
	"time"

	"github.com/sdtw/sdtw/internal/sample"
	"github.com/sdtw/sdtw/internal/watcher/intake/remotewrite"
	"github.com/sdtw/sdtw/internal/watcher/state/journal"
)

// listen serves remote write, if that was asked for, until stop is called.
func (w *watcher) listen() (stop func() error, err error) {
	if w.RemoteWrite == "" {
		return func() error { return nil }, nil
	}
	listener, err := net.Listen("tcp", w.RemoteWrite)
	if err != nil {
		return nil, fmt.Errorf("--remote-write: %w", err)
	}
	receiver := remotewrite.Receiver{
		Token: w.RemoteWriteToken, MaxAhead: w.MaxAhead, Store: w.store,
		Answered: func(status int) { w.metrics.writes.WithLabelValues(strconv.Itoa(status)).Inc() },
	}
	server := &http.Server{
		Handler: receiver.Handler(), TLSConfig: w.tls, ErrorLog: slog.NewLogLogger(w.bus.Log.Handler(), slog.LevelWarn),
		ReadTimeout: 30 * time.Second, WriteTimeout: time.Minute, IdleTimeout: 10 * time.Minute,
	}
	scheme, serve := "http", server.Serve
	if w.tls != nil {
		scheme, serve = "https", func(l net.Listener) error { return server.ServeTLS(l, "", "") }
	}
	go func() {
		if err := serve(listener); !errors.Is(err, http.ErrServerClosed) {
			w.bus.Log.Error("cannot serve remote write", "error", err)
		}
	}()
	if address, ok := listener.Addr().(*net.TCPAddr); ok && !address.IP.IsLoopback() && w.RemoteWriteToken == "" {
		w.bus.Log.Warn("without --remote-write-token, anyone who can reach this address can send samples")
	}
	w.bus.Log.Info("taking remote write", "url", scheme+"://"+listener.Addr().String()+remotewrite.Path)
	return func() error {
		// A sender repeats a request that is cut off, so none is worth a long wait.
		ctx, cancel := context.WithTimeout(context.Background(), min(w.Drain, 2*time.Second))
		defer cancel()
		if server.Shutdown(ctx) != nil {
			return server.Close()
		}
		return nil
	}, nil
}

// store tries once: the sender has the samples, and room to wait with them.
func (w *watcher) store(ctx context.Context, batch *sample.Batch) error {
	if !w.bus.Conn.IsConnected() {
		return errors.New("not connected to NATS")
	}
	w.prepare(ctx, batch)
	out := journal.NewWriter(w.bus.Store, w.layout.Partitions)
	out.Samples(batch.Samples)
	if _, err := w.bus.Publisher.Try("", out.Messages(ctx)...); err != nil {
		return w.bus.Explain(err)
	}
	w.metrics.drop(batch.Dropped)
	return nil
}
