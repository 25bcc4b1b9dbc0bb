// Package access turns flags into the credentials and TLS settings of a NATS
// client. None of its errors quotes a flag's value, since a secret may have been
// put where a file's name belongs.
package access

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"strings"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nkeys"
)

// Login is a secret that a client sends and a server asks for. The tags make it flags.
type Login struct {
	User     string `env:"SDTW_USER" placeholder:"NAME" help:"NATS user, with --password."`
	Password string `env:"SDTW_PASSWORD" type:"secret" placeholder:"SECRET" help:"Prefer the variable: other users can see a command line."`
	Token    string `env:"SDTW_TOKEN" type:"secret" placeholder:"SECRET" help:"NATS token, in place of a user."`
}

// Check refuses flags that contradict each other.
func (l Login) Check() error {
	switch {
	case (l.User == "") != (l.Password == ""):
		return errors.New("--user and --password go together")
	case l.User != "" && l.Token != "":
		return errors.New("give --user or --token, not both")
	}
	return nil
}

// Client is how to be let into a deployment. The tags make it flags.
type Client struct {
	Login
	Creds       string `env:"SDTW_CREDS" placeholder:"FILE" help:"NATS credentials file, with a user's JWT and seed."`
	NKey        string `env:"SDTW_NKEY" name:"nkey" placeholder:"FILE" help:"File with a user's NKey seed."`
	TLSCA       string `env:"SDTW_TLS_CA" name:"tls-ca" placeholder:"FILE" help:"Require TLS, and trust these authorities in place of the system's."`
	TLSCert     string `env:"SDTW_TLS_CERT" name:"tls-cert" placeholder:"FILE" help:"Certificate for mutual TLS, with --tls-key."`
	TLSKey      string `env:"SDTW_TLS_KEY" name:"tls-key" placeholder:"FILE" help:"Key of --tls-cert."`
	InboxPrefix string `env:"SDTW_INBOX_PREFIX" placeholder:"SUBJECT" help:"Take replies under this in place of _INBOX, where permissions ask for it."`
}

// Options checks the flags and their files. The client reads the files again
// for each connection, so renewed ones take effect without a restart.
func (c Client) Options() ([]nats.Option, error) {
	if err := c.Check(); err != nil {
		return nil, err
	}
	switch {
	case (c.TLSCert == "") != (c.TLSKey == ""):
		return nil, errors.New("--tls-cert and --tls-key go together")
	case c.Creds != "" && c.NKey != "":
		return nil, errors.New("give --creds or --nkey, not both")
	}
	err := cmp.Or(Readable("--creds", c.Creds), Readable("--nkey", c.NKey),
		Readable("--tls-ca", c.TLSCA), Readable("--tls-cert", c.TLSCert), Readable("--tls-key", c.TLSKey))
	if err != nil {
		return nil, err
	}
	options := []nats.Option{nats.UserInfo(c.User, c.Password), nats.Token(c.Token)}
	if c.Creds != "" {
		option, err := credentials(c.Creds)
		if err != nil {
			return nil, err
		}
		options = append(options, option)
	}
	if c.NKey != "" {
		option, err := nats.NkeyOptionFromSeed(c.NKey)
		if err != nil {
			return nil, fmt.Errorf("--nkey: %w", err)
		}
		options = append(options, option)
	}
	if c.TLSCA != "" {
		options = append(options, nats.RootCAs(c.TLSCA))
	}
	if c.TLSCert != "" {
		options = append(options, nats.ClientCert(c.TLSCert, c.TLSKey))
	}
	if c.InboxPrefix != "" {
		options = append(options, nats.CustomInboxPrefix(c.InboxPrefix))
	}
	// Else their faults would pass for a server that cannot be reached.
	var trial nats.Options
	for _, option := range options {
		if err := option(&trial); err != nil {
			return nil, err
		}
	}
	return options, nil
}

// credentials refuses a file with no JWT, all of which nats.go would send to the
// server as one: a bare seed too.
func credentials(path string) (nats.Option, error) {
	text, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	defer clear(text)
	if token, err := nkeys.ParseDecoratedJWT(text); err != nil || !strings.HasPrefix(token, "eyJ") {
		return nil, errors.New("--creds: the file has no user JWT; a bare seed goes with --nkey")
	}
	return nats.UserCredentials(path), nil
}

// Readable checks the file that a flag names, if it names one.
func Readable(flag, path string) error {
	if path == "" {
		return nil
	}
	opened, err := os.Open(path)
	if failed, ok := errors.AsType[*fs.PathError](err); ok {
		return fmt.Errorf("%s must name a file that can be read: %w", flag, failed.Err)
	}
	return opened.Close()
}
