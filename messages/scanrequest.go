package messages

import (
	"math"
	"slices"
)

// The general decoder takes longer over a request for one short pair than its
// DTW does. This file reads the usual members of a request, in any order and with
// a space after a comma or a colon, as most encoders write them.

// members calls read for each member of an object, with the scanner at its value.
func (s *scanner) members(read func(name []byte)) {
	seen := make([][]byte, 0, 8)
	s.expect("{")
	for more := true; more && !s.failed; more = s.separator(',') {
		s.expect(`"`)
		name := s.plain()
		if !s.separator(':') || slices.ContainsFunc(seen, func(other []byte) bool { return string(other) == string(name) }) {
			s.failed = true
			return
		}
		seen = append(seen, name)
		read(name)
	}
	s.expect("}")
}

func (s *scanner) quoted() string {
	s.expect(`"`)
	return string(s.plain())
}

func (s *scanner) request(c *Compare) {
	s.members(func(name []byte) {
		switch string(name) {
		case "id":
			c.ID = s.quoted()
		case "collection":
			c.Collection = s.quoted()
		case "reply":
			c.Reply = s.quoted()
		case "query":
			s.ref(&c.Query)
		case "targets":
			c.Targets = s.refs()
		case "after":
			c.After = s.quoted()
		case "cost":
			c.Cost = s.quoted()
		case "band":
			c.Band = s.quoted()
		case "tolerance":
			c.Tolerance = s.quoted()
		case "normalize":
			c.Normalize = s.quoted()
		case "k":
			k := s.count()
			c.K, s.failed = new(int(k)), s.failed || k > math.MaxInt32
		case "min_score":
			c.MinScore = new(s.number())
		default:
			s.failed = true
		}
	})
}

// refs reads a list of at least one.
func (s *scanner) refs() (list []Ref) {
	s.expect("[")
	for more := true; more && !s.failed; more = s.separator(',') {
		list = append(list, Ref{})
		s.ref(&list[len(list)-1])
	}
	s.expect("]")
	return list
}

func (s *scanner) ref(r *Ref) {
	s.members(func(name []byte) {
		switch string(name) {
		case "id":
			r.ID = s.quoted()
		case "revision":
			r.Revision = uint64(s.count())
		case "values":
			s.expect("[")
			r.Values = s.values()
			s.expect("]")
		default:
			s.failed = true
		}
	})
}
