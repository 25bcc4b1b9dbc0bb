package cli_test

import (
	"strings"
	"testing"
)

func TestSearchTakesAStoredIDAndASelector(t *testing.T) {
	t.Parallel()
	_, url := serve(t)
	succeed(t, "put", write(t, "set.csv", "a,b,c\n1,1,5\n3,4,9\n2,2,7\n"), "--collection=hosts", "--nats", url)
	search := func(args string) outcome {
		return sdtw(t, "", strings.Fields("search --collection=hosts -o csv --nats "+url+" "+args)...)
	}
	for args, want := range map[string]string{"a": "b c", "a --selector=c": "c", "a --normalize=z --min-score=0.999": "c", "a --from=1": "a b c"} {
		var got []string
		for _, row := range records(t, search(args).out) {
			got = append(got, row["target"])
		}
		if strings.Join(got, " ") != want {
			t.Errorf("%s: got %v, want %s", args, got, want)
		}
	}
	for args, want := range map[string]string{"a --in-from=now-1h": "no history", "a --selector=d": "no other series that d selects", "d": "no series of collection"} {
		if o := search(args); o.status == 0 || !strings.Contains(o.err, want) {
			t.Errorf("%s: got %+v", args, o)
		}
	}
}

func TestSearchOfFilesWarnsOfNothing(t *testing.T) {
	t.Parallel()
	set := write(t, "set.csv", "a,b,c\n1,1,5\n3,4,9\n2,2,7\n")
	if o := sdtw(t, "", "search", set, "--in", set, "-k", "1"); o.status != 0 || o.err != "" {
		t.Errorf("got %+v", o)
	}
}
