package extractor

import (
	"bytes"

	"github.com/sdtw/sdtw/messages"
)

// encode writes a features message. It copies the values from the body that they were sent in, if that has
// them compactly and without a gap. Writing numbers of many digits anew would be a third of the work.
func encode(found messages.Features, sent []byte) ([]byte, error) {
	// A value takes at most this many bytes, with its comma, unless it has digits to spare.
	const longest = 25
	list := lastValues(sent)
	if found.Values == nil || list == nil || len(list) > longest*len(found.Values) {
		return found.Encode()
	}
	found.Values = nil
	body, err := found.Encode()
	if err != nil {
		return nil, err
	}
	return bytes.Join([][]byte{body[:len(body)-1], []byte(valuesMember), list, []byte("]}")}, nil), nil
}

const valuesMember = `,"values":[`

// lastValues returns the items of a valid body's last member, if that is its values, with no gap and no spacing.
func lastValues(body []byte) []byte {
	_, list, _ := bytes.Cut(body, []byte(valuesMember))
	list, ends := bytes.CutSuffix(list, []byte("]}"))
	// A search for one byte is vectorised, where one for several is not.
	for _, c := range []byte("]n \n\r\t") {
		ends = ends && bytes.IndexByte(list, c) < 0
	}
	if !ends {
		return nil
	}
	return list
}
