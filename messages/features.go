package messages

// Summary identifies one revision of a stored series.
type Summary struct {
	Format     int    `json:"format"`
	ID         string `json:"id"`
	Collection string `json:"collection"`
	// Revision is the sequence number that JetStream gave the [Series].
	Revision uint64 `json:"revision"`
	// Deleted marks a tombstone, which keeps older revisions from coming back.
	Deleted bool `json:"deleted,omitzero"`
	// Length counts the samples of one channel after trimming.
	Length       int `json:"length"`
	ChannelCount int `json:"channel_count"`
	// Filled counts the inner gaps that were filled.
	Filled int `json:"filled"`
}

// Features is a stored series with its salient features.
type Features struct {
	Summary
	// Trimmed counts the gaps cut from the start: sample i here was sample
	// i+Trimmed of the series sent.
	Trimmed int `json:"trimmed,omitzero"`
	Metadata
	Settings Settings  `json:"settings,omitzero"`
	Features []Feature `json:"features,omitzero"`
	// Data is trimmed and filled, so it has no gaps.
	Data
	// Object names the object that holds the rest of this message.
	Object string `json:"object,omitzero"`
}

// Decode reads JSON over f, leniently.
func (f *Features) Decode(data []byte) error {
	return decodeValuesLast(data, &f.Data, func(data []byte) error { return decodeOutput(data, f, &f.Format) })
}

// Encode writes the JSON of f, faster than a general encoder does.
func (f *Features) Encode() ([]byte, error) {
	head := *f
	head.Values = nil
	return encodeValuesLast(&head, f.Values)
}

// Settings are those with which features were extracted.
type Settings struct {
	Octaves         int     `json:"octaves"`
	MinOctaveLength int     `json:"min_octave_length"`
	Levels          int     `json:"levels"`
	Sigma           float64 `json:"sigma"`
	Epsilon         float64 `json:"epsilon"`
	Bins            int     `json:"bins"`
	Keep            int     `json:"keep"`
}

// Feature is one keypoint of the z-normalised series.
type Feature struct {
	Position   int        `json:"position"`
	Channel    int        `json:"channel,omitzero"`
	Scale      float32    `json:"scale"`
	Amplitude  float32    `json:"amplitude"`
	Strength   float32    `json:"strength"`
	Descriptor Descriptor `json:"descriptor"`
}
