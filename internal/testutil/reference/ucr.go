package reference

import (
	"testing"

	"github.com/sdtw/sdtw/internal/dataset"
	"github.com/sdtw/sdtw/internal/testutil/shared"
)

// UCRPath is the file of a split such as "Trace_TRAIN". It skips the test when
// the archive is absent.
func UCRPath(t testing.TB, split string) string {
	t.Helper()
	return shared.Path(t, "data", "ucr", split+".tsv")
}

// UCR reads a split.
func UCR(t testing.TB, split string) []dataset.Series {
	t.Helper()
	set, err := dataset.Read(UCRPath(t, split), dataset.Options{})
	if err != nil {
		t.Fatal(err)
	}
	return set.Series
}
