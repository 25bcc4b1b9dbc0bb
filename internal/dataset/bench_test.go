package dataset_test

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	"github.com/sdtw/sdtw/internal/dataset"
)

// BenchmarkForms reads each form of table at two sizes. The speed, and the allocations for each byte, should be the same at both.
func BenchmarkForms(b *testing.B) {
	numbers := func(n int) string {
		var row strings.Builder
		for range n {
			fmt.Fprintf(&row, ",%.4f", 20+rand.NormFloat64())
		}
		return row.String()
	}
	for _, form := range []struct {
		name, header string
		row          func(i int) string
		options      dataset.Options
	}{
		{name: "column", header: "v", row: func(int) string { return numbers(1)[1:] }},
		{name: "wide", header: "time,a,b,c,d,e,f,g,h", row: func(i int) string { return minute(i).Format(time.RFC3339) + numbers(8) }},
		{name: "long", header: "time,host,v", row: func(i int) string { return fmt.Sprint(minute(i/500).Unix(), ",h", i%500, numbers(1)) }},
		{name: "rows", row: func(i int) string { return fmt.Sprint("s", i, numbers(200)) }, options: asRows},
	} {
		for _, megabytes := range []int{10, 100} {
			b.Run(fmt.Sprintf("%s/%dMB", form.name, megabytes), func(b *testing.B) {
				var file strings.Builder
				file.WriteString(form.header)
				for i := 0; file.Len() < megabytes*1e6; i++ {
					file.WriteString("\n" + form.row(i))
				}
				b.SetBytes(int64(file.Len()))
				b.ReportAllocs()
				for b.Loop() {
					form.options.Stdin = strings.NewReader(file.String())
					must(dataset.Read("-", form.options))
				}
			})
		}
	}
}
