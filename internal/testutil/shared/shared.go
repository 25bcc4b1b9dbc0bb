// Package shared finds the public data sets that some tests read. They are
// not ours to ship, so they live in a folder named shared beside the checkout.
package shared

import (
	"os"
	"path/filepath"
	"testing"
)

// Path returns a file of that folder, or skips the test when it is absent.
func Path(t testing.TB, elem ...string) string {
	t.Helper()
	dir, err := os.Getwd()
	if err != nil {
		t.Fatal(err)
	}
	for !exists(filepath.Join(dir, "go.mod")) && dir != filepath.Dir(dir) {
		dir = filepath.Dir(dir)
	}
	name := filepath.Join(elem...)
	path := filepath.Join(dir, "..", "shared", name)
	if !exists(path) {
		t.Skipf("needs %s in a folder named shared beside the checkout", name)
	}
	return path
}

func exists(path string) bool {
	_, err := os.Stat(path)
	return err == nil
}
