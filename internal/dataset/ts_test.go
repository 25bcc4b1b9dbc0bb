package dataset_test

import (
	"testing"
	"time"
)

var tsCases = []fileCase{
	{
		Name: "channels",
		Text: "# about, this\n@problemName P\n@univariate false\n@classLabel true up down\n@data\n1,?:3,4:up\n5,6,7:8,9,0:down\n",
		Want: "f/1<up>[1 NaN][3 4] f/2<down>[5 6 7][8 9 0]",
	},
	{Name: "no class", Text: "@classLabel false\n@DATA\n1,2:3,4\n", Want: "f/1[1 2][3 4]"},
	{Name: "target", Text: "@targetlabel true\n@data\n1,2:0.25\n", Want: "f/1<0.25>[1 2]"},
	{Name: "ragged", Text: "@equalLength false\n@seriesLength 3\n@data\n1,2\n", Want: "f/1[1 2]"},
	{Name: "time stamps", Text: "@timeStamps True\n@data\n(0,1),(1,2),(3,4):(0,5),(1,?),(3,7)\n", Want: "f/1[1 2 NaN 4][5 NaN NaN 7]", Note: "gaps: 1"},
	{Name: "dates", Text: "@timeStamps true\n@classLabel true a\n@data\n(2026-01-01 00:01:00,2), (2026-01-01 00:00:00,1):a\n", Want: "f/1<a>[1 2]", Note: "reversed"},
	{Name: "stamps differ", Text: "@timeStamps true\n@data\n(0,1):(1,2)\n", Err: "line 3: channel 2 has other time stamps"},
	{Name: "stamps absent", Text: "@timeStamps true\n@data\n1,2\n", Err: "line 3: expected (time,value)"},
	{Name: "undeclared time stamps", Text: "@data\n(0,1),(1,2)\n", Err: "line 2"},
	{Name: "undeclared class", Text: "@data\n1,2:1\n", Err: "channel 2 has 1 values"},
	{Name: "class cut off", Text: "@classLabel true 1\n@data\n1,2\n", Err: "line 3: the series does not end in"},
	{Name: "unlisted class", Text: "@classLabel true 1\n@data\n1,2:3,4\n", Err: "@classLabel"},
	{Name: "channel lost", Text: "@data\n1:2\n1\n", Err: "line 3: 1 channels where 2"},
	{Name: "cut short", Text: "@seriesLength 3\n@data\n1,2\n", Err: "@seriesLength is 3"},
	{Name: "unknown setting", Text: "@sparse true\n@data\n1\n", Err: `"@sparse"`},
	{Name: "bad setting", Text: "@dimensions many\n@data\n1\n", Err: `"many"`},
	{Name: "no data", Text: "@problemName P\n", Err: "no values"},

	{Name: "tsf", Text: tsfHead + "@frequency monthly\n@data\nT1:1979-01-01 00-00-00:1,?,3\nT2:1980-01-01 00-00-00:4\n", Want: "T1[1 NaN 3] T2[4]"},
	{Name: "tsf without settings", Text: "@relation r\n@attribute series_name string\n@data\nT1:1,2\n", Want: "T1[1 2]"},
	{Name: "tsf attribute lost", Text: tsfHead + "@horizon 8\n@data\nT1:1,2\n", Err: "line 6: 1 attributes where the header declares 2"},
}

const tsfHead = "@relation r\n@attribute series_name string\n@attribute start_timestamp date\n"

func TestTSFTimes(t *testing.T) {
	for frequency, want := range map[string]string{"quarterly": "2026-04-01 00:00:00", "10_minutes": "2026-01-01 00:10:00", "half_hourly": "2026-01-01 00:30:00"} {
		s := firstSeries(t, tsfHead+"@frequency "+frequency+"\n@data\nT1:2026-01-01 00-00-00:1,2\n")
		if got := s.Times[1].Format(time.DateTime); got != want {
			t.Errorf("%s: got %s", frequency, got)
		}
	}
}

func TestTS(t *testing.T) { runCases(t, tsCases) }

func TestGzippedTSReadsAlike(t *testing.T) { runGzipped(t, tsCases) }

func FuzzTS(f *testing.F) { fuzzRead(f, tsCases) }
