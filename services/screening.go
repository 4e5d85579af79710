package services

import "cmp"

// Curfew blocks numbers during a period.
type Curfew struct {
	// Blocked lists the numbers. None means all.
	Blocked []Pattern
	When    Schedule
}

// screening is originating call screening.
type screening struct {
	lines   directory
	blocked []Pattern
	lists   longLists
}

func newScreening(data *Data, lines directory) (Service, error) {
	s := &screening{lines: lines, blocked: data.Blocked, lists: longLists{}}
	s.lists.add(data.Blocked)
	for i := range data.Lines {
		line := &data.Lines[i]
		s.lists.add(line.Blocked)
		s.lists.add(line.Allowed)
		for _, curfew := range line.Curfews {
			s.lists.add(curfew.Blocked)
		}
	}
	return s, nil
}

func (s *screening) Decide(call Call) Instruction {
	// The forwarded leg is the forwarding line's call, so its lists apply.
	line := s.lines[cmp.Or(call.Redirection.By, call.Calling)]
	if s.lists.match(s.blocked, call.Called) || line != nil && s.bars(line, call) {
		return release(CauseRejected)
	}
	return Instruction{}
}

func (s *screening) bars(line *Line, call Call) bool {
	for _, curfew := range line.Curfews {
		if curfew.When.Includes(call.Time) && (len(curfew.Blocked) == 0 || s.lists.match(curfew.Blocked, call.Called)) {
			return true
		}
	}
	return s.lists.match(line.Blocked, call.Called) ||
		len(line.Allowed) > 0 && !s.lists.match(line.Allowed, call.Called)
}
