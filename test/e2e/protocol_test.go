package e2e

import (
	"bufio"
	"fmt"
	"io"
	"net"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/sdtw/sdtw/internal/testutil/bustest"
	"github.com/sdtw/sdtw/messages"
)

func TestClientOfTheBareTextProtocol(t *testing.T) {
	w := newWorld(t, 0).start()
	conn, err := net.Dial("tcp", strings.TrimPrefix(w.server.URL(), "nats://"))
	bustest.Must(t, err)
	t.Cleanup(func() { bustest.Must(t, conn.Close()) })
	bustest.Must(t, conn.SetDeadline(time.Now().Add(bustest.Timeout)))
	send := func(text string) {
		_, err := io.WriteString(conn, text+"\r\n")
		bustest.Must(t, err)
	}
	pub := func(subject, body string) { send(fmt.Sprintf("PUB %s %d\r\n%s", subject, len(body), body)) }

	send(`CONNECT {"verbose":false}`)
	send("SUB sdtw.v1.features.> 1")
	send("SUB sdtw.v1.distances.default 2")
	pub("sdtw.v1.compare", `{"id":"r1","query":{"id":"web-1"},"targets":[{"id":"web 2.>"}]}`)
	w.awaitHeld(1)
	pub("sdtw.v1.series", `{"id":"web-1","values":[1,2,null,4]}`)
	pub("sdtw.v1.series", `{"id":"web 2.>","values":[1,2,3,7]}`)

	stored := map[string]messages.Features{}
	var result messages.Result
	for in := bufio.NewReader(conn); len(stored) < 2 || result.Request == ""; {
		line, err := in.ReadString('\n')
		bustest.Must(t, err)
		words := strings.Fields(line)
		if words[0] == "PING" {
			send("PONG")
		}
		if words[0] != "MSG" {
			continue
		}
		size, err := strconv.Atoi(words[len(words)-1])
		bustest.Must(t, err)
		body := make([]byte, size+len("\r\n"))
		_, err = io.ReadFull(in, body)
		bustest.Must(t, err)
		if words[2] == "2" {
			result = decode[messages.Result](t, "result", body)
			continue
		}
		f := decode[messages.Features](t, "features", body)
		if stored[f.ID] = f; strings.Contains(words[1], "web") {
			t.Errorf("the id shows in the subject %s", words[1])
		}
	}
	first := stored["web-1"]
	if want := (messages.Summary{Format: 1, ID: "web-1", Collection: "default", Revision: 1, Length: 4, ChannelCount: 1, Filled: 1}); first.Summary != want ||
		!slices.Equal(first.Values, messages.Values{1, 2, 3, 4}) {
		t.Errorf("features: %+v", first)
	}
	if result.Request != "r1" || result.Cost != "squared" || result.QueryRevision != 1 || len(result.Matches) != 1 {
		t.Fatalf("result: %+v, error %v", result, result.Error)
	}
	if m := result.Matches[0]; m.Target != "web 2.>" || m.Revision != 2 || m.Distance != 3 {
		t.Errorf("match: %+v", m)
	}
}
