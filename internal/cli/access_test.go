//go:build unix

package cli_test

import (
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/nats-io/nkeys"

	"github.com/sdtw/sdtw/internal/testutil/bustest"
)

// admits checks that services and commands work with the right flags, that none
// gets in with the wrong ones, and that nothing they say shows a secret.
func admits(t *testing.T, url string, right []string, wrong [][]string, secrets ...string) {
	s := newSet(t, "A_TRAIN", 3, 10)
	flags := append([]string{"--nats", url}, right...)
	var said string
	var workers []*process
	for _, name := range []string{"extractor", "matcher"} {
		workers = append(workers, spawn(t, name, append(flags, "--http=127.0.0.1:0", "--log-level=debug")...))
	}
	for _, p := range workers {
		p.ready()
	}
	expect(t, allPairs(s), compareHeader, append([]string{"compare", s.path, "--band=full"}, flags...)...)
	for _, p := range workers {
		_, metrics := p.get("/metrics")
		p.stop(syscall.SIGTERM, 0)
		said += metrics + p.err.String()
	}
	for _, flags := range append(wrong, nil) {
		flags = append([]string{"--nats", url}, flags...)
		o, worker := sdtw(t, "", append([]string{"ls"}, flags...)...), spawn(t, "matcher", flags...)
		if worker.exits(1); o.status != 1 || !strings.Contains(o.err, "cannot reach NATS") {
			t.Errorf("%v: got %+v", flags, o)
		}
		said += o.err + worker.err.String()
	}
	keeps(t, said, secrets...)
}

func keeps(t *testing.T, said string, secrets ...string) {
	t.Helper()
	if slices.ContainsFunc(append(secrets, secret), func(s string) bool { return strings.Contains(said, s) }) {
		t.Errorf("a secret shows in %s", said)
	}
}

func TestServeAuthenticates(t *testing.T) {
	t.Parallel()
	user, stranger := newNKey(t, nkeys.PrefixByteUser), newNKey(t, nkeys.PrefixByteUser)
	ca, otherCA := newCertificate(t, nil), newCertificate(t, nil)
	host, guest, intruder := newCertificate(t, ca), newCertificate(t, ca), newCertificate(t, otherCA)
	password, token := []string{"--user", "me", "--password", secret}, []string{"--token", secret}
	tls, trust := []string{"--server-cert", host.cert, "--server-key", host.key}, []string{"--tls-ca", ca.cert}
	for name, c := range map[string]struct {
		server, right []string
		wrong         [][]string
	}{
		"password": {password, password, [][]string{{"--user", "me", "--password", secret + "x"}, token}},
		"token":    {token, token, [][]string{{"--token", secret + "x"}}},
		"nkey": {
			[]string{"--allow-nkey", user.public}, []string{"--nkey", write(t, "user.nk", user.seed)},
			[][]string{{"--nkey", write(t, "stranger.nk", stranger.seed)}},
		},
		"tls": {
			slices.Concat(tls, password), slices.Concat(trust, password),
			[][]string{trust, password, slices.Concat(password, []string{"--tls-ca", otherCA.cert})},
		},
		"mutual tls": {
			slices.Concat(tls, []string{"--client-ca", ca.cert}), slices.Concat(trust, []string{"--tls-cert", guest.cert, "--tls-key", guest.key}),
			[][]string{trust, slices.Concat(trust, []string{"--tls-cert", intruder.cert, "--tls-key", intruder.key})},
		},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			broker, url := serve(t, append([]string{"--broker-only", "--log-level=debug"}, c.server...)...)
			admits(t, url, c.right, c.wrong, user.seed, stranger.seed)
			broker.stop(syscall.SIGTERM, 0)
			keeps(t, broker.err.String(), user.seed, stranger.seed)
		})
	}
}

func TestCredentialsFile(t *testing.T) {
	t.Parallel()
	account, user := newNKey(t, nkeys.PrefixByteAccount), newNKey(t, nkeys.PrefixByteUser)
	admits(t, operatorServer(t, account), []string{"--creds", credentials(t, account, user)},
		[][]string{{"--creds", credentials(t, newNKey(t, nkeys.PrefixByteAccount), user)}}, user.seed)
}

func TestWrongAccessFlags(t *testing.T) {
	t.Parallel()
	url, ca, user := bustest.Server(t, 0).URL(), newCertificate(t, nil), newNKey(t, nkeys.PrefixByteUser)
	junk := write(t, "junk", secret)
	ls := func(flags ...string) []string { return append([]string{"ls", "--nats", url}, flags...) }
	// With a file for its folder, a server that got past the check could still not listen.
	listen := func(address string, flags ...string) []string {
		return append([]string{"serve", "--data", junk, "--listen", address}, flags...)
	}
	for _, c := range []struct {
		status int
		says   string
		args   []string
	}{
		{2, "needs authentication", listen("0.0.0.0:0")},
		{2, "needs authentication", listen(":0", "--server-cert", ca.cert, "--server-key", ca.key)},
		{2, "go together", listen("127.0.0.1:0", "--user", "me")},
		{2, "needs --server-cert", listen("127.0.0.1:0", "--client-ca", ca.cert)},
		{2, "public keys", listen("127.0.0.1:0", "--allow-nkey", user.seed)},
		{2, "--replicas", listen("127.0.0.1:0", "--replicas", "0")},
		{2, "go together", ls("--password", secret)},
		{2, "not both", ls("--user", "me", "--password", secret, "--token", secret)},
		{2, "go together", ls("--tls-cert", ca.cert)},
		{2, "--nkey must name a file", ls("--nkey", user.seed)},
		{2, "--nkey", ls("--nkey", junk)},
		{2, "no user JWT", ls("--creds", write(t, "user.nk", user.seed))},
		{2, "certificate", ls("--tls-cert", ca.cert, "--tls-key", junk)},
		{1, "secure connection not available", ls("--tls-ca", ca.cert)},
		{1, "not a URL", []string{"ls", "--nats", strings.Replace(url, "//", "//me:"+secret+"/x@", 1)}},
	} {
		o := sdtw(t, "", c.args...)
		if keeps(t, o.err, user.seed); o.status != c.status || !strings.Contains(o.err, c.says) {
			t.Errorf("%v: got %+v, want status %d and %q", c.args, o, c.status, c.says)
		}
	}
}
