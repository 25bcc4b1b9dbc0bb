package cli

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"strings"

	"github.com/sdtw/sdtw/internal/daemon"
	"github.com/sdtw/sdtw/internal/dataset"
	"github.com/sdtw/sdtw/internal/store"
	"github.com/sdtw/sdtw/internal/stored"
)

// checkTargets is for a command that takes its targets from a second set or a collection.
func checkTargets(in string, collection collectionName, r secondSetFlags) error {
	switch {
	case (in == "") == (collection == ""):
		return daemon.Misuse("give either --in or --collection")
	case collection != "" && r != (secondSetFlags{}):
		return daemon.Misuse("--in-from and the other flags for a second set need --in: a collection has only the latest version of each series, and no history")
	}
	return nil
}

// isStoredID reports whether a SET that is given with a collection names one of its series.
func isStoredID(set string) bool {
	if set == "-" || strings.HasPrefix(set, promqlPrefix) {
		return false
	}
	// An id need not be a valid path, so any other error will do.
	_, err := os.Stat(set)
	return err != nil && !errors.Is(err, fs.ErrPermission)
}

// readStored reads a stored series as the first SET.
func (f *inputFlags) readStored(ctx context.Context, s *store.Store, collection, id string) (dataset.Series, error) {
	from, to, err := f.parseRange(f.From, f.To)
	if err != nil {
		return dataset.Series{}, err
	}
	part, err := stored.Load(ctx, s, collection, id, from, to)
	if errors.Is(err, store.ErrNotFound) {
		return part, fmt.Errorf("%s is no such file, and no series of collection %q", id, collection)
	}
	return part, err
}
