package eval

import (
	"fmt"

	"github.com/sdtw/sdtw/pkg/band"
)

// Trial is one band to measure.
type Trial struct {
	Band band.Kind
	// Radius is as the flag takes it, and "" for the default.
	Radius string
	// Bins overrides the study's descriptor length, unless 0.
	Bins int
	// Tolerance is the study's, which Run gives to the salient band.
	Tolerance band.Tolerance
}

// Flags is the command line that chooses the trial's band.
func (t Trial) Flags() string {
	flags := "--band " + string(t.Band)
	if t.Radius != "" {
		flags += " --radius " + t.Radius
	}
	if t.Tolerance != "" {
		flags += " --tolerance " + string(t.Tolerance)
	}
	if t.Bins != 0 {
		flags += fmt.Sprint(" --bins ", t.Bins)
	}
	return flags
}

// Trials lists every band, the fixed widths at the paper's w of 6%, 10% and 20%.
// With sweep, the paper's adaptive bands follow at each descriptor length.
func Trials(sweep bool) []Trial {
	trials := []Trial{{Band: band.Full}, {Band: band.Salient}, {Band: band.Itakura}}
	for _, kind := range []band.Kind{band.SakoeChiba, band.ACFW} {
		for _, radius := range []string{"3%", "5%", "10%"} {
			trials = append(trials, Trial{Band: kind, Radius: radius})
		}
	}
	trials = append(trials, Trial{Band: band.FCAW}, Trial{Band: band.ACAW}, Trial{Band: band.AC2AW})
	if !sweep {
		return trials
	}
	for _, kind := range []band.Kind{band.ACFW, band.FCAW, band.ACAW, band.AC2AW} {
		for bins := 4; bins <= 128; bins *= 2 {
			trials = append(trials, Trial{Band: kind, Bins: bins})
		}
	}
	return trials
}
