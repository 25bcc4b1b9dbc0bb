package dataset_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/sdtw/sdtw/internal/dataset"
	"github.com/sdtw/sdtw/internal/dataset/series"
)

type flags = dataset.Options

const abc = "t,a,b,c\n1,1,3,5\n2,2,4,6\n"

var flagCases = []fileCase{
	{Name: "columns by name and number", Text: abc, Options: flags{Columns: "c,2"}, Want: "c[5 6] a[1 2]"},
	{Name: "columns repeated", Text: abc, Options: flags{Columns: "C\nb"}, Want: "c[5 6] b[3 4]"},
	{Name: "range", Text: abc, Options: flags{Columns: "a-3"}, Want: "a[1 2] b[3 4]"},
	{Name: "open range", Text: abc, Options: flags{Columns: "3-"}, Want: "b[3 4] c[5 6]"},
	{Name: "name before number", Text: "t,3,1\n1,5,7\n", Options: flags{Columns: "1,#2"}, Want: "1[7] 3[5]"},
	{Name: "name with a comma", Text: "\"a,b\",a,b\n1,2,3\n", Options: flags{Columns: "a,b"}, Want: "a,b[1]"},
	{Name: "names that make another", Text: "\"a,b\",a,b\n1,2,3\n", Options: flags{Columns: "2-3"}, Want: "a[2] b[3]"},
	{Name: "absent column", Text: abc, Options: flags{Columns: "d"}, Err: `--columns: there is no column "d"; the header on line 1 has "t", "a", "b", "c"`},
	{Name: "column in two flags", Text: abc, Options: flags{TimeColumn: "a", Columns: "a"}, Err: "named twice"},
	{Name: "a time as values", Text: "time,a\n3,1\n9,2\n4,3\n", Options: flags{Columns: "time,a"}, Want: "time[3 9 4] a[1 2 3]"},
	{Name: "time by name", Text: "a,pos\n6,2\n5,1\n", Options: flags{TimeColumn: "pos"}, Want: "a[5 6]", Note: "reversed"},
	{Name: "time in parts", Text: "d,hr,a\n2026-01-02,0,7\n2026-01-01,23,6\n2026-01-01,22,5\n", Options: flags{TimeColumn: "d,hr"}, Want: "a[5 6 7]", Note: "only orders"},
	{Name: "no time", Text: "date,a\n2026-01-09,1\n2026-01-01,2\n", Options: flags{TimeColumn: series.None}, Want: "a[1 2]"},
	{Name: "no header", Text: "Length,3,0,5\nInterval,1,1,6\n,,2,7\n", Options: flags{TimeColumn: "3", Columns: "4"}, Want: "f[5 6 7]"},
	{Name: "numbers for names", Text: "10,20\n1,2\n", Options: flags{HeaderRows: new(1)}, Want: "10[1] 20[2]"},
	{Name: "ids", Text: "k,j,a\n01,1.0,5\n1,1.0,7\n01,1.0,6\n", Options: flags{IDColumn: "k,j"}, Want: "01/1[5 6] 1/1[7]", Note: "long form"},
	{Name: "no ids", Text: "time,host,v\n1,a,5\n2,b,6\n", Options: flags{IDColumn: series.None}, Want: "v[5 6]", Note: "left out"},
	{Name: "skip", Text: "[1,2]\n\n<x>\na\n5\n", Options: flags{SkipRows: new(3)}, Want: "a[5]"},
	{Name: "skip values", Text: "1\n2\n3\n", Options: flags{SkipRows: new(1)}, Want: "f[2 3]", Note: "no header follows"},
	{Name: "skip all", Text: abc, Options: flags{SkipRows: new(9)}, Err: "no values"},
	{Name: "separator", Text: "a:b\n1:2\n", Options: flags{Separator: ":"}, Want: "a[1] b[2]"},
	{Name: "not a table", Text: `{"values":[1]}`, Options: flags{Columns: "1"}, Err: "--columns does not apply to JSON"},
	{Name: "not a workbook", Text: abc, Options: flags{Sheet: "1"}, Err: "--sheet"},
	{Name: "columns of JSON lists", Text: "[[2,6,0],[1,5,0]]", Options: flags{TimeColumn: "1", Columns: "2"}, Want: "f[5 6]", Note: "reversed"},

	{Name: "gap number", Text: "t,a\n0,0.0\n1,5\n", Options: flags{GapValue: "0"}, Want: "a[NaN 5]"},
	{Name: "gap words", Text: "a,b\nERR,off\n1,2\n", Options: flags{GapValue: "ERR\noff"}, Want: "a[NaN 1] b[NaN 2]"},
	{Name: "gap before averaging", Text: "t,a\n1,4\n1,-99\n2,5\n", Options: flags{GapValue: "-99"}, Want: "a[4 5]", Note: "averaged"},
	{Name: "gap in JSON", Text: `[1,-9999,2]`, Options: flags{GapValue: "-9999"}, Want: "f[1 NaN 2]"},
	{Name: "gap words built in", Text: "a\nunavailable\n1\n***\nunknown\n..\n", Want: "a[NaN 1 NaN NaN NaN]"},
	{Name: "unknown as a name", Text: "time,city,v\n1,unknown,5\n1,x,7\n2,unknown,6\n2,x,8\n", Want: "unknown[5 6] x[7 8]", Note: "long"},
	{Name: "sentinel", Text: "a\n1\n-999.9\n2\n", Want: "a[1 -999.9 2]", Note: "pass --gap-value=-999.9"},
	{Name: "no sentinel", Text: "a\n900\n999\n700\n", Want: "a[900 999 700]"},
	{Name: "hold", Text: "t,a\n0,\n1,1\n2,\n3,4\n9,7\n", Options: flags{Fill: series.Hold}, Want: "a[NaN 1 1 4 4 4 4 4 4 7]", Note: "gaps"},
	{Name: "linear", Text: "1,,,,5,NaN\n", Options: flags{Fill: series.Linear}, Want: "f[1 2 3 4 5 NaN]"},

	{Name: "channels", Text: abc, Options: flags{Channels: true}, Want: "f[1 2][3 4][5 6]"},
	{Name: "channels in order", Text: abc, Options: flags{Channels: true, Columns: "c,a"}, Want: "f[5 6][1 2]"},
	{Name: "channels with times", Text: "time,w/1,w/2\n1,1,3\n2,2,4\n", Want: "w[1 2][3 4]", Note: "channels"},
	{Name: "channels of each id", Text: "t,host,x,y\n1,a,1,2\n1,b,3,4\n", Options: flags{Channels: true}, Want: "a[1][2] b[3][4]", Note: "2 series"},
	{Name: "channels in long form", Text: "t,name,v\n1,x,1\n1,y,3\n2,y,4\n2,x,2\n", Options: flags{Channels: true}, Want: "f[1 2][3 4]"},
	{
		Name: "channels within ids", Text: "t,host,name,v\n1,a,x,1\n1,a,y,2\n1,b,y,4\n1,b,x,3\n",
		Options: flags{Channels: true, IDColumn: "host"}, Want: "a[1][2] b[3][4]", Note: "2 series",
	},
	{Name: "channels in rows", Text: "x,1,2\ny,3,4\n", Options: flags{Channels: true, Layout: series.Rows}, Want: "f[1 2][3 4]", Note: "labels"},
	{Name: "channels of JSON", Text: `{"id":"x","values":[1]}{"id":"y","values":[2]}`, Options: flags{Channels: true}, Want: "f[1][2]"},
	{Name: "channels at other times", Text: "time,name,v\n2026-01-01,x,1\n2026-01-02,y,3\n", Options: flags{Channels: true}, Err: "same length and times"},
}

func TestFlags(t *testing.T) { runCases(t, flagCases) }

var cureCases = []fileCase{
	{Name: "word", Text: "a,b\n1,2\n3,oops\n", Err: "not a number", Cure: flags{GapValue: "oops"}, Want: "a[1 3] b[2 NaN]"},
	{Name: "word first", Text: "t,b\n1,oops\n3,2\n", Err: "is text", Cure: flags{GapValue: "oops"}, Want: "b[NaN 2]"},
	{Name: "bad column", Text: "a,b\n1,2\n3,oops\n", Err: "not a number", Cure: flags{Columns: "a"}, Want: "a[1 3]"},
	{Name: "infinity", Text: "a\n1\ninf\n", Err: "finite", Cure: flags{GapValue: "inf"}, Want: "a[1 NaN]"},
	{Name: "totals", Text: "date,a\n2026-01-01,5\n2026-01-02,6\nTotal,11\n", Err: "--skip-footer 1", Cure: flags{SkipFooter: 1}, Want: "a[5 6]"},
	{Name: "bad time", Text: "date,a\n2026-01-01,5\n2026-13-45,6\n", Err: "not a time", Cure: flags{TimeColumn: series.None}, Want: "a[5 6]"},
	{Name: "unknown time", Text: "month,a\nJan,5\nFeb,6\n", Err: "known form", Cure: flags{TimeColumn: series.None}, Want: "a[5 6]"},
	{Name: "missing time", Text: "time,a\n1,5\n,6\n", Err: "no time", Cure: flags{TimeColumn: series.None}, Want: "a[5 6]"},
	{Name: "steps back", Text: "time,a\n3,2\n5,3\n2,1\n", Err: "steps back", Cure: flags{Spacing: series.ByTime}, Want: "a[1 2 NaN 3]"},
	{Name: "ragged", Text: "a,b\n1,2\n3\n4,5,6\n", Err: "cells", Cure: flags{Columns: "a,b"}, Want: "a[1 3 4] b[2 NaN 5]"},
	{Name: "same names", Text: "a,a\n1,2\n", Err: "--columns 1,2", Cure: flags{Columns: "1,2"}, Want: "a[1] a/2[2]"},
	{Name: "labels", Text: "city,v\na,5\nb,6\n", Err: "labels the rows", Cure: flags{IDColumn: series.None}, Want: "v[5 6]"},
	{Name: "index repeats", Text: "id,v\n1,5\n1,6\n2,7\n2,8\n", Err: "repeats", Cure: asLong, Want: "1[5 6] 2[7 8]"},
	{Name: "Unix times", Text: "at,a\n1700000000,5\n1700000063,7\n1700000120,6\n", Err: "Unix", Cure: flags{TimeColumn: "1"}, Want: "a[5 7 6]"},
	{Name: "only times", Text: "year,day\n5,1\n6,1\n", Err: "no column", Cure: flags{Columns: "year,day"}, Want: "year[5 6] day[1 1]"},
	{Name: "title like data", Text: "7,8\na,b\n1,2\n", Err: "--skip-rows 1", Cure: flags{SkipRows: new(1)}, Want: "a[1] b[2]"},
	{Name: "row names repeat", Text: "a,1,2\na,3,4\n", Options: asRows, Err: "name", Cure: flags{IDColumn: series.None}, Want: "f/1[1 2] f/2[3 4]"},
	{Name: "unnamed ids under dates", Text: ",2026-01-01,2026-01-02,2026-01-03\n7,1,2,3\n", Err: "--layout rows", Cure: asRows, Want: "7[1 2 3]"},
	{Name: "hour or id", Text: "date,hr,v\n2026-01-01,0,1.5\n2026-01-01,12,2\n2026-01-02,0,3\n2026-01-02,12,4\n", Err: "--time-column date,hr", Cure: flags{TimeColumn: "date,hr"}, Want: "v[1.5 2 3 4]"},
	{
		Name: "two numeric keys", Text: "t,s,i,v\n1,1,1,.1\n1,1,2,.2\n1,2,1,.3\n1,2,2,.4\n2,1,1,1\n2,1,2,2\n2,2,1,3\n2,2,2,4\n",
		Err: "--id-column s,i", Cure: flags{IDColumn: "s,i"}, Want: "1/1[0.1 1] 1/2[0.2 2] 2/1[0.3 3] 2/2[0.4 4]",
	},
}

func TestRefusalsNameAFlagThatWorks(t *testing.T) { runCases(t, cureCases) }

// inTurns has two sensors that report half a minute apart. format takes the time, the sensor from 1, and the value.
func inTurns(header, format string) string {
	var b strings.Builder
	for i := range 8 {
		fmt.Fprintf(&b, "\n"+format, fmt.Sprintf("2026-01-01 10:0%d:%d0", i/2, i%2*3), i%2+1, i/2+i%2*20)
	}
	return header + b.String()
}

const twoDays = "2026-01-01,1,3\n2026-01-02,2,4\n"

var guessCases = []fileCase{
	{Name: "turns, named id", Text: inTurns("time,deviceId,temp", "%s,%d,%d"), Want: "1[0 1 2 3] 2[20 21 22 23]", Note: "long"},
	{Name: "turns, text last", Text: inTurns("time,temp,room", "%s,%[3]d,r%[2]d"), Want: "r1[0 1 2 3] r2[20 21 22 23]", Note: "long"},
	{Name: "turns, any number", Text: inTurns("time,unit,temp", "%s,%d,%d"), Err: "take turns; pass --id-column unit", Cure: flags{IDColumn: "unit"}, Want: "1[0 1 2 3] 2[20 21 22 23]"},
	{Name: "turns of a state", Text: inTurns("time,temp,status", "%s,%[3]d,s%[2]d"), Want: "temp[0 20 1 21 2 22 3 23]", Note: "left out"},
	{
		Name: "turns at random", Text: "t,v,room\n0,1,a\n1,21,b\n5,22,b\n6,2,a\n13,23,b\n14,3,a\n15,4,a\n19,24,b\n", Options: flags{Spacing: series.ByRow},
		Err: "take turns", Cure: flags{IDColumn: "room"}, Want: "a[1 2 3 4] b[21 22 23 24]",
	},
	{Name: "a lasting state", Text: "t,on,v\n1,0,1\n2,0,1\n3,0,1\n4,0,1\n5,1,9\n6,1,9\n7,1,9\n8,1,9\n", Want: "on[0 0 0 0 1 1 1 1] v[1 1 1 1 9 9 9 9]"},
	{Name: "ids in blocks", Text: "w,t,chick,diet\n1,0,1,1\n2,1,1,1\n3,2,1,1\n4,0,2,1\n5,1,2,1\n6,2,2,1\n7,0,3,2\n8,1,3,2\n9,2,3,2\n", Options: flags{TimeColumn: "t"}, Want: "1[1 2 3] 2[4 5 6] 3[7 8 9]", Note: `"diet" is constant`},
	{Name: "padded ids", Text: "time,sensor_id,v\n1,007,1\n1,012,3\n2,007,2\n2,012,4\n", Want: "007[1 2] 012[3 4]", Note: "long"},
	{Name: "long ids", Text: "time,sensor_id,v\n1,90071992547409920,1\n1,90071992547409921,3\n2,90071992547409920,2\n2,90071992547409921,4\n", Want: "90071992547409920[1 2] 90071992547409921[3 4]", Note: "long"},
	{Name: "one name, no header", Text: "2026-01-01,a,1\n2026-01-02,a,2\n", Want: "a[1 2]"},
	{Name: "year and week of regions", Text: "region,year,week,v\na,2025,52,1\nb,2025,52,3\na,2026,1,2\nb,2026,1,4\n", Want: "a[1 2] b[3 4]", Note: "long"},

	{Name: "Influx", Text: ",result,table,_time,_value,_field\n,_result,0,2026-01-01,1,f\n,_result,0,2026-01-02,2,f\n", Want: "f[1 2]"},
	{Name: "Influx tables", Text: ",table,_time,_value,host\n,0,2026-01-01,1,a\n\n#group,false,false,false,true\n,table,_time,_value,host\n,1,2026-01-01,2,b\n", Want: "a[1] b[2]", Note: "comment"},
	{Name: "second clock", Text: "time,millis,a\n10:00:00,512,5\n10:00:01,1513,7\n10:00:02,2512,6\n", Want: "a[5 7 6]", Note: `"millis" is taken for a time`},
	{Name: "second clock with a gap", Text: "t,elapsed_time_2,a\n0,,5\n1,2,7\n2,4,6\n3,6,1\n", Want: "a[5 7 6 1]", Note: "is taken for a time"},
	{Name: "entry numbers", Text: "created_at,entry_id,a\n2026-01-01,7,5\n2026-01-02,8,7\n2026-01-03,9,6\n", Want: "a[5 7 6]", Note: "index"},
	{Name: "counters", Text: "time,uptime,cpu_time\n10:00,0,0\n10:01,60,6\n10:02,120,12\n", Want: "uptime[0 60 120] cpu_time[0 6 12]"},
	{Name: "R, one column", Text: "\"x\"\n\"1\" 5\n\"2\" 6\n", Want: "x[5 6]", Note: "index"},
	{Name: "R, unquoted", Text: "a\tb\n" + strings.ReplaceAll(twoDays, ",", "\t"), Want: "a[1 2] b[3 4]"},
	{Name: "R, in rows", Text: "\"V1\" \"V2\"\n\"a\" 1 2\n\"b\" 3 4\n", Options: asRows, Want: "a[1 2] b[3 4]", Note: "header"},
	{Name: "decimal commas are not R", Text: "time,v\n1,2,5\n2,3,5\n3,1,5\n", Err: "cells"},
	{Name: "pandas' 0", Text: "0\n10.0\n11.5\n", Want: "0[10 11.5]", Note: "header"},
	{Name: "perhaps pandas' 0", Text: "0\n0.5\n-0.25\n", Want: "f[0 0.5 -0.25]", Note: "--header-rows 1"},

	{Name: "tickers", Text: "Price,Close,Close\nTicker,A,B\nDate,,\n" + twoDays, Want: "Close/A[1 2] Close/B[3 4]", Note: "header"},
	{Name: "one ticker's column", Text: "Price,Close,Open\nTicker,A,A\nDate,,\n" + twoDays, Options: flags{Columns: "Open"}, Want: "Open[3 4]", Note: "header"},
	{Name: "index last", Text: "Open,Close,Price\nA,A,Ticker\n,,Date\n1,2,2026-01-01\n", Want: "Open[1] Close[2]", Note: "header"},
	{Name: "merged names", Text: ",a,,b,\n,x,y,x,y\n0,1,2,3,4\n", Want: "a/x[1] a/y[2] b/x[3] b/y[4]", Note: "header"},
	{Name: "scope, numbered", Text: "x-axis,1,2\nsecond,Volt,Volt\n-1E-6,1,3\n+0E+0,2,4\n", Want: "1[1 2] 2[3 4]", Note: "header"},
	{Name: "scope, one channel", Text: "X,CH1,Start,Increment,\nSequence,Volt,-1e-3,2e-6\n0,5,\n1,7,\n2,6,\n", Want: "CH1[5 7 6]", Note: "header"},
	{Name: "scope, details", Text: "Model,DPO\nLength,2,2\nLabel,,\nTIME,a,b\n0,1,3\n1,2,4\n", Want: "a[1 2] b[3 4]", Note: "starts on line 4"},
	{Name: "logger", Text: "TOA5,st,CR1000,1234\nTIMESTAMP,a,b\nTS,C,%\n,Avg,Smp\n" + twoDays, Want: "a[1 2] b[3 4]", Note: "starts on line 2"},
	{Name: "PhysioNet", Text: "'Elapsed time','II'\n'hh:mm:ss.mmm','mV'\n'0:59.500',1\n'1:00.000',2\n'1:00.500',3\n", Want: "II[1 2 3]", Note: "header"},
	{Name: "PhysioNet's interval", Text: "'sample interval','II'\n'0.01 sec','mV'\n0,5\n1,7\n", Want: "II[5 7]", Note: "header"},
	{Name: "title with numbers", Text: "Run 7,2026,5\na,b\n1,2\n", Want: "a[1] b[2]", Note: "starts on line 2"},
	{Name: "legend", Text: "date,a,b\n" + twoDays + ",,\n\"Source: us, 2026\",,\n1) provisional,,\n", Want: "a[1 2] b[3 4]", Note: "ends above line 5"},
	{Name: "legend under labels", Text: "host,t,v\na,1,1\nb,1,2\n\nNotes\nv, in volts, measured\n", Options: flags{TimeColumn: "t"}, Want: "a[1] b[2]", Note: "ends above"},
	{Name: "text between rows", Text: "date,a,b\n" + twoDays + "\nSecond run\n" + twoDays, Err: "line 5"},
	{Name: "last row cut short", Text: "date,a,b\n" + twoDays + "2026-01-0", Err: "line 4"},

	{Name: "years across", Text: "country,1990,1995,2000\na,1,2,3\nb,4,5,\n", Want: "a[1 2 3] b[4 5 NaN]", Note: "header"},
	{Name: "years across, no names", Text: "2000,2001,2002\n1,2,3\n4,5,6\n", Options: asRows, Want: "f/1[1 2 3] f/2[4 5 6]", Note: "header"},
	{Name: "years and a total", Text: "store,X2000,X2001,X2002,Total\n7,1,2,3,6\n", Want: "7[1 2 3]", Note: `"Total"`},
	{Name: "perhaps months across", Text: "store,1,2,3,4\na,5,6,7,9\n", Options: asRows, Want: "store[1 2 3 4] a[5 6 7 9]", Note: "--header-rows 1"},
	{Name: "two names", Text: "State,Country,Lat,1/30/20,1/31/20,2/1/20\n,A,9.5,1,2,3\nx,B,8,4,5,6\ny,B,7,7,8,9\n", Want: "A[1 2 3] x/B[4 5 6] y/B[7 8 9]", Note: `"Lat"`},
	{Name: "labels before numbered names", Text: "store,size,d1,d2,d3\n7,90,1,2,3\n8,90,4,5,6\n", Options: asRows, Want: "7[1 2 3] 8[4 5 6]", Note: `"size"`},
	{Name: "labels without a header", Text: "a,x,1,2\na,y,3,4,5\nb,y,6\n", Options: asRows, Want: "a/x[1 2] a/y[3 4 5] b/y[6]"},
	{Name: "a day in each column", Text: "time,2026-01-01,2026-01-02,2026-01-03\n10:00,1,2,3\n", Want: "2026-01-01[1] 2026-01-02[2] 2026-01-03[3]"},

	{Name: "weeks", Text: "week,a\n202451,1\n202452,2\n202501,3\n202503,4\n", Want: "a[1 2 3 NaN 4]", Note: "gaps: 1"},
	{Name: "week 53", Text: "time,a\n202052,1\n202053,2\n202101,3\n", Want: "a[1 2 3]"},
	{Name: "ISO weeks", Text: "week,a\n2020-W52,1\n2020-W53,2\n2021-W01,3\n", Want: "a[1 2 3]"},
	{Name: "quarters", Text: "q,a\n2025 Q3,1\n2025 Q4,2\n2026 Q1,3\n2026 Q3,4\n", Want: "a[1 2 3 NaN 4]", Note: "gaps: 1"},
	{Name: "hour 24", Text: "date,time,a\n2026-01-01,23:00,1\n2026-01-01,24:00,2\n2026-01-02,01:00,3\n", Want: "a[1 2 3]"},
	{Name: "rare column", Text: "t,a,b\n1,1,1\n2,1,\n3,1,1\n4,1,\n5,1,1\n6,1,\n900,1,1\n", Options: flags{Columns: "b,a"}, Err: "nearly all holes", Cure: flags{Spacing: series.ByRow}, Want: "b[1 1 1 1] a[1 1 1 1 1 1 1]"},

	{Name: "turns, series name", Text: inTurns("time,node,temp", "%s,%d,%d"), Want: "1[0 1 2 3] 2[20 21 22 23]", Note: "long"},
	{Name: "turns, fractions", Text: inTurns("time,depth,temp", "%s,%d.5,%d"), Err: "take turns", Cure: flags{IDColumn: "depth"}, Want: "1.5[0 1 2 3] 2.5[20 21 22 23]"},
	{Name: "turns, in blocks", Text: "t,unit,v\n0,7,1\n60,7,2\n120,7,3\n30,9,1\n90,9,2\n150,9,4\n", Want: "7[1 2 3] 9[1 2 4]", Note: "long"},
	{Name: "turns, uneven", Text: "t,unit,v\n0,7,1\n5,9,2\n60,7,2\n65,9,3\n120,7,3\n125,9,4\n", Err: "take turns", Cure: flags{IDColumn: "unit"}, Want: "7[1 2 3] 9[2 3 4]"},
	{Name: "one reading in two units", Text: "t,raw,v\n0,1,.1\n1,2,.2\n5,2,.2\n6,1,.1\n13,2,.2\n14,1,.1\n15,1,.1\n19,2,.2\n", Options: flags{Spacing: series.ByRow}, Want: "raw[1 2 2 1 2 1 1 2] v[0.1 0.2 0.2 0.1 0.2 0.1 0.1 0.2]"},
	{Name: "Influx without tags", Text: "table,_time,_value\n0,10:00:00,1\n0,10:01:00,2\n1,10:00:30,8\n1,10:01:30,9\n", Want: "0[1 2] 1[8 9]", Note: "long"},
	{Name: "Influx windows", Text: "table,_time,_value\n0,10:00,1\n0,10:01,2\n1,10:02,8\n1,10:03,9\n", Want: "_value[1 2 8 9]"},

	{Name: "addresses", Text: "t,src,v\n1,10.0.0.1,1\n1,10.100.200.123,3\n2,10.0.0.1,2\n2,10.100.200.123,4\n", Want: "10.0.0.1[1 2] 10.100.200.123[3 4]", Note: "long"},

	{Name: "keys without a time", Text: "v,visit,who\n5,0,8\n4,1,8\n6,2,8\n1,0,9\n3,1,9\n2,2,9\n", Want: "v[5 4 6 1 3 2] visit[0 1 2 0 1 2] who[8 8 8 9 9 9]", Note: "--time-column visit --id-column who"},

	{Name: "steps of a hundred", Text: "time,Step,v\n1,100,5\n2,200,7\n3,300,6\n", Want: "v[5 7 6]", Note: "index"},
	{Name: "R, saved twice", Text: "\"\",X.1,X,a\n1,1,1,5\n2,2,2,7\n3,3,3,6\n", Want: "a[5 7 6]", Note: "index"},
	{Name: "R, a subset", Text: "a b\n3 1 4\n5 2 5\n7 3 6\n", Want: "a[1 2 3] b[4 5 6]", Note: "index"},

	{Name: "months across", Text: "store,202511,202512,202601\n7,1,2,3\n", Want: "7[1 2 3]", Note: "header"},
	{Name: "weeks across", Text: "store,202551,202552,202601\n7,1,2,3\n", Want: "7[1 2 3]", Note: "header"},
	{Name: "short months across", Text: "store,Nov-25,Dec-25,Jan-26\n7,1,2,3\n", Want: "7[1 2 3]", Note: "header"},
	{Name: "uneven years across", Text: "store,2019,2020,2022,2023\n7,1,2,4,5\n", Want: "7[1 2 NaN 4 5]", Note: "--time-column 1"},
	{Name: "years across, with an index", Text: ",land,Lat,2019,2020,2021\n0,a,9.5,1,2,3\n1,b,8,4,5,6\n", Options: flags{IDColumn: "land"}, Want: "a[1 2 3] b[4 5 6]", Note: `"Lat"`},
	{Name: "years across, ids as floats", Text: "fips,2019,2020,2021\n1001.0,1,2,3\n", Want: "1001[1 2 3]", Note: "header"},
	{Name: "a year in each column", Text: "doy,2019,2020,2021\n1,1,2,3\n2,4,5,6\n", Options: flags{Columns: "2-"}, Want: "2019[1 4] 2020[2 5] 2021[3 6]"},
	{Name: "month names across", Text: "site,elev,Jan,Feb,Mar,Apr,May,Jun,Jul,Aug,Sep,Oct,Nov,Dec\na,90,1,2,3,4,5,6,7,8,9,8,7,6\n", Options: asRows, Want: "a[1 2 3 4 5 6 7 8 9 8 7 6]", Note: `"elev"`},

	{Name: "legend with numbers", Text: "date,a,b\n" + twoDays + "\n2026 is provisional\n1 = estimated\n2,see the notes\n", Want: "a[1 2] b[3 4]", Note: "ends above line 5"},
	{Name: "legend like a table", Text: "date,a,b\n" + twoDays + "\nLegend:\n1 = estimated\n", Want: "a[1 2] b[3 4]", Note: "ends above line 5"},
	{Name: "padded legend under rows", Text: "land,2019,2020,2021\na,1,2,3\n,,,\nSource,2024,,\n", Want: "a[1 2 3]", Note: "ends above line 4"},
	{Name: "legend under rows", Text: "land,2019,2020,2021\na,1,2,3\n\nSource: IMF, 2024\n", Want: "a[1 2 3]", Note: "ends above line 4"},

	{Name: "sentinel among large values", Text: "a\n0\n-9999\n50000\n", Want: "a[0 -9999 50000]", Note: "--gap-value=-9999"},
	{Name: "nothing but a sentinel", Text: "a\n-9999\n-9999\n", Want: "a[-9999 -9999]", Note: "--gap-value=-9999"},

	{Name: "numbers for tickers", Text: "Price,Close,Close\nTicker,7203,6758\nDate,,\n" + twoDays, Want: "Close/7203[1 2] Close/6758[3 4]", Note: "header"},
	{Name: "details as a header", Text: "Title,CPI\nCDID,D7BT\nRelease date,17-07-2024\nNext release,14 August 2024\n2020 JAN,1\n2020 FEB,2\n", Want: "CPI[1 2]", Note: "header"},
	{Name: "numbers in a header", Text: "site,a,b\nheight,10,20\n" + twoDays, Err: "--header-rows 2", Cure: flags{HeaderRows: new(2)}, Want: "a[1 2] b[3 4]"},
	{Name: "units in a header", Text: "a,b\nlow,high\n1,x\n", Options: flags{HeaderRows: new(1)}, Err: "--header-rows 2"},
	{Name: "scope, settings beside", Text: "Length,2500,,0.1,5\nInterval,4e-6,,0.2,7\nSource,CH1,,0.3,6\n", Err: "ambiguous", Cure: flags{Columns: "5"}, Want: "f[5 7 6]"},
	{Name: "labels beside chosen columns", Text: "city,v\na,5\nb,6\n", Options: flags{Columns: "v"}, Want: "v[5 6]", Note: "labels the rows"},
}

func TestGuesses(t *testing.T) { runCases(t, guessCases) }

func TestWeekdaysAreNotSeriesThatTakeTurns(t *testing.T) {
	for _, month := range []string{"2026-02-", "460"} {
		text := "date,dow,v\n"
		for i := range 28 {
			text += fmt.Sprintf("%s%02d,%d,%d\n", month, i+1, i%7, i%7/5*100+i%3)
		}
		set, err := dataset.Read("-", flags{Stdin: strings.NewReader(text)})
		if err != nil || len(set.Series) != 2 || len(set.Series[1].Channels[0]) != 28 {
			t.Errorf("got %s, %v", describe(set), err)
		}
	}
}

func FuzzDescription(f *testing.F) { fuzzRead(f, slices.Concat(flagCases, cureCases, guessCases)) }
