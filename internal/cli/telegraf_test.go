//go:build unix

package cli_test

import (
	"bytes"
	"errors"
	"os"
	"path/filepath"
	"testing"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/sdtw/sdtw/internal/testutil/bustest"
)

func TestTelegrafSendsWithTheDefaultInboxAndDoesNothingElse(t *testing.T) {
	folder := t.TempDir()
	for _, name := range []string{"permissions.conf", "telegraf.conf"} {
		text, err := os.ReadFile(filepath.Join(deployFolder, name))
		bustest.Must(t, err)
		bustest.Must(t, os.WriteFile(filepath.Join(folder, name), bytes.Replace(text, []byte("# { include"), []byte("{ include"), 1), 0o600))
	}
	t.Setenv("SDTW_TELEGRAF_PASSWORD", secret)
	r := restrictedBy(t, folder)
	connect := func() *nats.Conn {
		nc, err := nats.Connect(r.url, nats.UserInfo("telegraf", secret), nats.ErrorHandler(func(*nats.Conn, *nats.Subscription, error) {}))
		bustest.Must(t, err)
		t.Cleanup(nc.Close)
		return nc
	}
	const subject = "sdtw.v1.samples.influx"
	operator := r.connect("operator")
	js, err := jetstream.New(operator)
	bustest.Must(t, err)
	_, err = js.CreateStream(t.Context(), jetstream.StreamConfig{Name: "sdtw_intake", Subjects: []string{subject}})
	bustest.Must(t, err)

	// Telegraf looks the stream up, and then publishes in one of two ways.
	js, err = jetstream.New(connect())
	bustest.Must(t, err)
	_, err = js.Stream(t.Context(), "sdtw_intake")
	bustest.Must(t, err)
	_, err = js.Publish(t.Context(), subject, []byte("cpu usage=1"))
	bustest.Must(t, err)
	stored, err := js.PublishAsync(subject, []byte("cpu usage=2"))
	bustest.Must(t, err)
	bustest.Eventually(t, "the second sample is acknowledged", func() bool { return len(stored.Ok()) > 0 })

	for _, other := range []string{"sdtw.v1.series", "sdtw.v1.patterns", "$JS.API.STREAM.UPDATE.sdtw_intake"} {
		nc := connect()
		bustest.Must(t, errors.Join(nc.Publish(other, nil), nc.Flush()))
		if !errors.Is(nc.LastError(), nats.ErrPermissionViolation) {
			t.Errorf("it may publish to %s", other)
		}
	}
	// Its wildcard covers the shortest inboxes of the other users, which must stay theirs.
	nc := connect()
	next := bustest.Listen(t, nc, "_INBOX.*.*")
	bustest.Must(t, nc.Flush())
	for _, role := range append(roles, "operator", "default") {
		bustest.Must(t, operator.Publish("_INBOX."+role+".reply", []byte(role)))
	}
	if got := string(next()); got != "default" {
		t.Errorf("it read a reply to the %s", got)
	}
}
