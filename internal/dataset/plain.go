package dataset

import "errors"

// readPlain reads a lone row or column as one series.
func (s *source) readPlain(t *table) error {
	var all []float64
	for t.next() {
		values, err := t.values(0)
		if err != nil {
			return err
		}
		if len(all) > 0 && len(values) > 1 {
			return errors.New("a table is read only with --layout ucr")
		}
		all = append(all, values...)
	}
	s.add(s.stem, "", all)
	return t.finish()
}
