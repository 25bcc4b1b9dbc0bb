package band_test

import (
	"testing"

	"github.com/sdtw/sdtw/pkg/band"
	"github.com/sdtw/sdtw/pkg/dtw"
	"github.com/sdtw/sdtw/pkg/features"
)

func TestUsesFeaturesSaysWhatBuildDoes(t *testing.T) {
	options := []band.Options{{Tolerance: band.NoTolerance}, {Tolerance: "1%"}, {Thresholds: new(band.DefaultThresholds())}}
	for _, kind := range []band.Kind{"", band.Salient, band.Full, band.SakoeChiba, band.Itakura, band.FCAW, band.ACFW, band.ACAW, band.AC2AW} {
		options = append(options, band.Options{Kind: kind})
	}
	for _, o := range options {
		for _, size := range [][2]int{{10, 10}, {999, 1000}, {1000, 1000}, {127, 10000}, {10000, 127}, {128, 10000}, {10000, 10001}} {
			extracted := false
			constant := func(length int) *band.Series {
				values, err := dtw.NewSeries(make([]float64, length))
				if err != nil {
					t.Fatal(err)
				}
				return band.NewSeries(values, func() []features.Feature {
					extracted = true
					return nil
				})
			}
			if _, err := band.Build(t.Context(), constant(size[0]), constant(size[1]), o); err != nil {
				t.Fatal(err)
			}
			if extracted != o.UsesFeatures(size[0], size[1]) {
				t.Errorf("%+v on a grid of %v: extracted is %v, but UsesFeatures says otherwise", o, size, extracted)
			}
		}
	}
}
