package shorten

import "strconv"

// Texts holds the id behind each text that one table or picture has shown.
type Texts map[string]string

// Fit returns the fullest form of an id that fits and stands for no other id. It adds
// the id to the set. As a last resort the text ends in a number, such as " #2".
func (t Texts) Fit(s *Set, id string, fits func(string) bool) string {
	s.Add(id)
	s.plan()
	claim := func(text string) bool {
		if owner, taken := t[text]; taken && owner != id || text != id && s.ids[text] != nil {
			return false
		}
		t[text] = id
		return true
	}
	for step := range s.last + 1 {
		if text := s.text(id, step, len(id)); fits(text) && claim(text) {
			return text
		}
	}
	const leastValue = 6
	text := longest(leastValue, max(len(id), leastValue), fits, func(limit int) string { return s.text(id, s.last, limit) })
	for n, mark := 2, ""; ; n, mark = n+1, " #"+strconv.Itoa(n) {
		if marked := Middle(text, func(part string) bool { return fits(part + mark) }) + mark; claim(marked) {
			return marked
		}
	}
}
