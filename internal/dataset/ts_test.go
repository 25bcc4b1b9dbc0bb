package dataset

import "testing"

var tsCases = []fileCase{
	{
		name: "channels",
		text: "# about, this\n@problemName P\n@univariate false\n@classLabel true up down\n@data\n1,?:3,4:up\n5,6,7:8,9,0:down\n",
		want: "f/1<up>[1 NaN][3 4] f/2<down>[5 6 7][8 9 0]",
	},
	{name: "no class", text: "@classLabel false\n@DATA\n1,2:3,4\n", want: "f/1[1 2][3 4]"},
	{name: "target", text: "@targetlabel true\n@data\n1,2:0.25\n", want: "f/1<0.25>[1 2]"},
	{name: "ragged", text: "@equalLength false\n@seriesLength 3\n@data\n1,2\n", want: "f/1[1 2]"},
	{name: "time stamps", text: "@timeStamps True\n@data\n(0,1),(1,2),(3,4):(0,5),(1,?),(3,7)\n", want: "f/1[1 2 NaN 4][5 NaN NaN 7]", note: "gaps: 1"},
	{name: "dates", text: "@timeStamps true\n@classLabel true a\n@data\n(2026-01-01 00:01:00,2), (2026-01-01 00:00:00,1):a\n", want: "f/1<a>[1 2]", note: "reversed"},
	{name: "stamps differ", text: "@timeStamps true\n@data\n(0,1):(1,2)\n", err: "line 3: channel 2 has other time stamps"},
	{name: "stamps absent", text: "@timeStamps true\n@data\n1,2\n", err: "line 3: expected (time,value)"},
	{name: "undeclared time stamps", text: "@data\n(0,1),(1,2)\n", err: "line 2"},
	{name: "undeclared class", text: "@data\n1,2:1\n", err: "channel 2 has 1 values"},
	{name: "class cut off", text: "@classLabel true 1\n@data\n1,2\n", err: "line 3: the series does not end in"},
	{name: "unlisted class", text: "@classLabel true 1\n@data\n1,2:3,4\n", err: "@classLabel"},
	{name: "channel lost", text: "@data\n1:2\n1\n", err: "line 3: 1 channels where 2"},
	{name: "cut short", text: "@seriesLength 3\n@data\n1,2\n", err: "@seriesLength is 3"},
	{name: "unknown setting", text: "@sparse true\n@data\n1\n", err: `"@sparse"`},
	{name: "bad setting", text: "@dimensions many\n@data\n1\n", err: `"many"`},
	{name: "no data", text: "@problemName P\n", err: "no values"},
}

func TestTS(t *testing.T) { runCases(t, tsCases) }
