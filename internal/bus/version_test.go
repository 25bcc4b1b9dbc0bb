package bus

import "testing"

func TestServerVersion(t *testing.T) {
	for version, good := range map[string]bool{"2.11.0": true, "2.15.3": true, "3.0.0-beta": true, "2.10.22": false, "2.9.10": false, "1.12.0": false, "": false} {
		if err := checkVersion(version); (err == nil) != good {
			t.Errorf("%q: %v", version, err)
		}
	}
}
