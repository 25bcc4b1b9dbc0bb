package embedded

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"
	"github.com/nats-io/nkeys"

	"github.com/sdtw/sdtw/internal/bus/access"
)

// Access is whom an embedded server lets in. The tags make it flags.
type Access struct {
	access.Login
	AllowNKey  []string `name:"allow-nkey" placeholder:"KEY" help:"Public NKeys of users to let in."`
	ServerCert string   `placeholder:"FILE" help:"Require TLS with this certificate, and --server-key."`
	ServerKey  string   `placeholder:"FILE" help:"Key of --server-cert."`
	ClientCA   string   `name:"client-ca" placeholder:"FILE" help:"Require of each client a certificate from these authorities."`
}

// authenticates reports whether a client must prove who it is.
func (s Access) authenticates() bool {
	return s.User != "" || s.Token != "" || len(s.AllowNKey) > 0 || s.ClientCA != ""
}

// validate refuses flags that contradict each other, or whose files cannot be read.
func (s Access) validate() error {
	switch {
	case (s.ServerCert == "") != (s.ServerKey == ""):
		return errors.New("--server-cert and --server-key go together")
	case s.ClientCA != "" && s.ServerCert == "":
		return errors.New("--client-ca needs --server-cert")
	case s.Token != "" && len(s.AllowNKey) > 0:
		return errors.New("give --token or --allow-nkey, not both")
	case slices.ContainsFunc(s.AllowNKey, func(key string) bool { return !nkeys.IsValidPublicUserKey(key) }):
		return errors.New("--allow-nkey takes the public keys of users, which begin with U")
	}
	return cmp.Or(s.Check(), access.Readable("--server-cert", s.ServerCert), access.Readable("--server-key", s.ServerKey),
		access.Readable("--client-ca", s.ClientCA))
}

// apply sets a server's options from flags that are valid. It returns the
// options that let in this process's own connections, which need no TLS.
func (s Access) apply(o *server.Options) (own []nats.Option, err error) {
	if s.ServerCert != "" {
		o.TLSVerify = s.ClientCA != ""
		o.TLSConfig, err = server.GenTLSConfig(&server.TLSConfigOpts{CertFile: s.ServerCert, KeyFile: s.ServerKey, CaFile: s.ClientCA, Verify: o.TLSVerify})
		if err != nil {
			return nil, fmt.Errorf("the server's TLS files: %w", err)
		}
	}
	if s.Token != "" {
		o.Authorization = s.Token
		return []nats.Option{nats.Token(s.Token)}, nil
	}
	if s.User != "" {
		o.Users = []*server.User{{Username: s.User, Password: s.Password}}
	} else if len(s.AllowNKey) == 0 {
		return nil, nil
	}
	pair, err := nkeys.CreateUser()
	if err != nil {
		return nil, err
	}
	public, err := pair.PublicKey()
	for _, key := range append([]string{public}, s.AllowNKey...) {
		o.Nkeys = append(o.Nkeys, &server.NkeyUser{Nkey: key})
	}
	return []nats.Option{nats.Nkey(public, pair.Sign)}, err
}
