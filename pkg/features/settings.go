package features

import "fmt"

// Settings says how features are extracted. Start from Default or Paper.
// Features can be matched only with others of the same settings.
type Settings struct {
	// Octaves limits how often the scale doubles; 0 sets no limit.
	Octaves int
	// MinOctaveLength is the fewest points that any octave but the first has.
	MinOctaveLength int
	// Levels is the number of scales searched in an octave, the paper's s.
	Levels int
	// Sigma is the blur of the first level of an octave, in its samples.
	Sigma float64
	// Epsilon relaxes the search for extrema: a keypoint exceeds 1-Epsilon times
	// each of its neighbours in time and scale.
	Epsilon float64
	// Bins is the length of a descriptor: even, from 4 to 128. A longer one
	// reaches further from its keypoint.
	Bins int
	// Keep is how many of the strongest features are kept; 0 keeps all.
	Keep int
}

// Default returns settings for few, strong features with short descriptors,
// which cost less to match than the cells that they save.
func Default() Settings {
	return Settings{MinOctaveLength: 16, Levels: 2, Sigma: 1.6, Epsilon: 0.5, Bins: 16, Keep: 32}
}

// Paper returns the settings of the paper's section 4.3: floor(log2 N) - 6
// octaves (but at least one) of 2 levels, 64 bins, and every keypoint. It reads
// "0.96%" as 0.96, which gives hundreds of keypoints as the paper's Table 2 does.
func Paper() Settings {
	return Settings{MinOctaveLength: 128, Levels: 2, Sigma: 1.6, Epsilon: 0.96, Bins: 64}
}

const maxBins = 128

// Validate reports the first setting that is out of range.
func (s Settings) Validate() error {
	switch {
	case s.Octaves < 0:
		return fmt.Errorf("octaves is %d: it must be 0 or more", s.Octaves)
	case s.MinOctaveLength < 4:
		return fmt.Errorf("the least octave length is %d: it must be 4 or more", s.MinOctaveLength)
	case s.Levels < 1 || s.Levels > 8:
		return fmt.Errorf("levels is %d: it must be from 1 to 8", s.Levels)
	case !(s.Sigma >= 0.5 && s.Sigma <= 16):
		return fmt.Errorf("sigma is %v: it must be from 0.5 to 16", s.Sigma)
	case !(s.Epsilon >= 0 && s.Epsilon < 1):
		return fmt.Errorf("epsilon is %v: it must be 0 or more, and less than 1", s.Epsilon)
	case s.Bins < 4 || s.Bins > maxBins || s.Bins%2 != 0:
		return fmt.Errorf("bins is %d: it must be even and from 4 to %d", s.Bins, maxBins)
	case s.Keep < 0:
		return fmt.Errorf("keep is %d: it must be 0 or more", s.Keep)
	}
	return nil
}
