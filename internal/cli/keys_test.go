package cli_test

import (
	"crypto/ed25519"
	"crypto/rand"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/pem"
	"net"
	"testing"
	"time"

	"github.com/nats-io/jwt/v2"
	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nkeys"

	"github.com/sdtw/sdtw/internal/testutil/bustest"
)

// secret is in every password and token of these tests, right or wrong.
const secret = "Hunter2Hunter2"

// certificate is for 127.0.0.1, as a client or a server.
type certificate struct {
	cert, key string // files
	template  *x509.Certificate
	private   ed25519.PrivateKey
}

// newCertificate makes an authority if issuer is nil.
func newCertificate(t *testing.T, issuer *certificate) *certificate {
	public, private, err := ed25519.GenerateKey(nil)
	bustest.Must(t, err)
	c := &certificate{private: private, template: &x509.Certificate{
		Subject: pkix.Name{CommonName: rand.Text()}, IPAddresses: []net.IP{net.IPv4(127, 0, 0, 1)},
		NotBefore: time.Now().Add(-time.Hour), NotAfter: time.Now().Add(time.Hour), IsCA: issuer == nil, BasicConstraintsValid: true,
	}}
	if issuer == nil {
		issuer = c
	}
	cert, err := x509.CreateCertificate(rand.Reader, c.template, issuer.template, public, issuer.private)
	bustest.Must(t, err)
	key, err := x509.MarshalPKCS8PrivateKey(private)
	bustest.Must(t, err)
	c.cert = write(t, "cert.pem", string(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: cert})))
	c.key = write(t, "key.pem", string(pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: key})))
	return c
}

type nkey struct {
	nkeys.KeyPair
	public, seed string
}

func newNKey(t *testing.T, kind nkeys.PrefixByte) nkey {
	pair, err := nkeys.CreatePair(kind)
	bustest.Must(t, err)
	public, err := pair.PublicKey()
	bustest.Must(t, err)
	seed, err := pair.Seed()
	bustest.Must(t, err)
	return nkey{pair, public, string(seed)}
}

// credentials returns the file of an account's user.
func credentials(t *testing.T, account, user nkey) string {
	token, err := jwt.NewUserClaims(user.public).Encode(account)
	bustest.Must(t, err)
	text, err := jwt.FormatUserConfig(token, []byte(user.seed))
	bustest.Must(t, err)
	return write(t, "user.creds", string(text))
}

// operatorServer takes the credentials files of one account, and returns its URL.
func operatorServer(t *testing.T, account nkey) string {
	operator, system := newNKey(t, nkeys.PrefixByteOperator), newNKey(t, nkeys.PrefixByteAccount)
	resolver := new(server.MemAccResolver)
	for _, key := range []string{account.public, system.public} {
		claims := jwt.NewAccountClaims(key)
		if key == account.public {
			claims.Limits.DiskStorage = jwt.NoLimit
		}
		token, err := claims.Encode(operator)
		bustest.Must(t, err)
		bustest.Must(t, resolver.Store(key, token))
	}
	return natsServer(t, &server.Options{TrustedKeys: []string{operator.public}, AccountResolver: resolver, SystemAccount: system.public})
}

// natsServer adds JetStream and a free port on loopback, and returns the URL.
func natsServer(t *testing.T, o *server.Options) string {
	o.Host, o.Port, o.JetStream, o.StoreDir, o.NoSigs = "127.0.0.1", server.RANDOM_PORT, true, t.TempDir(), true
	s, err := server.NewServer(o)
	bustest.Must(t, err)
	bustest.Start(t, s)
	return s.ClientURL()
}
