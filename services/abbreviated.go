package services

import "fmt"

// Group is a private network: lines that share a short numbering plan.
type Group struct {
	Name          string
	Abbreviations map[Number]Number
}

type abbreviatedDialing struct {
	lines  directory
	groups map[string]*Group
}

func newAbbreviatedDialing(data *Data, lines directory) (Service, error) {
	groups, err := indexBy("group", data.Groups, func(g *Group) string { return g.Name })
	if err != nil {
		return nil, err
	}
	for i := range data.Lines {
		if line := &data.Lines[i]; line.Group != "" && groups[line.Group] == nil {
			return nil, fmt.Errorf("line %s: there is no group named %q", line.Number, line.Group)
		}
	}
	return &abbreviatedDialing{lines, groups}, nil
}

func (s *abbreviatedDialing) Decide(call Call) Instruction {
	line := s.lines[call.Calling]
	// Nobody dialled the destination of a forwarded call.
	if line == nil || call.Redirection.happened() {
		return Instruction{}
	}
	if to, ok := line.Abbreviations[call.Called]; ok {
		return connect(to)
	}
	if line.Group != "" {
		if to, ok := s.groups[line.Group].Abbreviations[call.Called]; ok {
			return connect(to)
		}
	}
	return Instruction{}
}
