package alert

import (
	"errors"
	"net/url"
	"strconv"
)

// Page is the address of the web page as its users reach it, or empty.
type Page string

// Validate does not quote the address, which may hold a password by mistake.
func (p Page) Validate() error {
	u, err := url.Parse(string(p))
	if p != "" && (err != nil || u.Scheme != "http" && u.Scheme != "https" || u.Hostname() == "" || u.User != nil || u.RawQuery+u.Fragment != "") {
		return errors.New("--web-url needs a URL without a user or a query, such as https://sdtw.example.com")
	}
	return nil
}

// Link returns where the page shows the detection with that sequence number, or "" without a page.
func (p Page) Link(sequence uint64) string {
	u, err := url.Parse(string(p))
	if p == "" || err != nil {
		return ""
	}
	u = u.JoinPath("/")
	u.RawQuery = "detection=" + strconv.FormatUint(sequence, 10)
	return u.String()
}
