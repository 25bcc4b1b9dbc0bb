package convert

import "github.com/sdtw/sdtw/pkg/features"

// Extraction is a preset of features.Settings and changes to it. The tags make it flags.
type Extraction struct {
	Preset          string   `enum:"default,paper" default:"default" help:"Extraction settings to start from: default or paper."`
	Octaves         *int     `placeholder:"N" help:"Most octaves of the scale space; 0 is no limit."`
	MinOctaveLength *int     `placeholder:"N" help:"Fewest points that an octave may have."`
	Levels          *int     `placeholder:"N" help:"Levels in each octave."`
	Sigma           *float64 `placeholder:"X" help:"Smoothing of the first level, in samples."`
	Epsilon         *float64 `placeholder:"X" help:"How far a keypoint may fall short of its neighbours, as a share."`
	Bins            *int     `placeholder:"N" help:"Length of a descriptor."`
	Keep            *int     `placeholder:"N" help:"How many of the strongest features to keep; 0 keeps all."`
}

// Validate refuses settings that the library would.
func (e Extraction) Validate() error { return e.Settings().Validate() }

// Settings applies the changes to the preset.
func (e Extraction) Settings() features.Settings {
	s := features.Default()
	if e.Preset == "paper" {
		s = features.Paper()
	}
	override(&s.Octaves, e.Octaves)
	override(&s.MinOctaveLength, e.MinOctaveLength)
	override(&s.Levels, e.Levels)
	override(&s.Sigma, e.Sigma)
	override(&s.Epsilon, e.Epsilon)
	override(&s.Bins, e.Bins)
	override(&s.Keep, e.Keep)
	return s
}
