// Command probe is the health check of the images, which have no shell and no
// curl. It succeeds if its one argument, a URL, answers 200.
package main

import (
	"errors"
	"fmt"
	"io"
	"net/http"
	"os"
	"time"
)

func main() {
	if err := probe(os.Args[1:]); err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
}

func probe(args []string) error {
	if len(args) != 1 {
		return errors.New("usage: probe URL")
	}
	client := http.Client{Timeout: 4 * time.Second}
	response, err := client.Get(args[0])
	if err != nil {
		return err
	}
	defer response.Body.Close() //nolint:errcheck // only read
	why, err := io.ReadAll(io.LimitReader(response.Body, 1024))
	if response.StatusCode != http.StatusOK {
		return fmt.Errorf("%s: %s", response.Status, why)
	}
	return err
}
