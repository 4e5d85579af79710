package services

// Names holds what is shown in place of a caller's name. Where one is empty, nothing is shown.
type Names struct {
	// Withheld is for a caller who withholds the identity.
	Withheld string
	// Unknown is for a caller without a number or without a provisioned name.
	Unknown string
}

type callingName struct {
	lines   directory
	instead Names
}

func newCallingName(data *Data, lines directory) (Service, error) {
	return &callingName{lines, data.Names}, nil
}

func (s *callingName) Decide(call Call) Instruction {
	line := s.lines[call.Calling]
	switch {
	case call.Withheld || line != nil && line.Withheld:
		return Instruction{Name: s.instead.Withheld}
	case line == nil || line.Name == "":
		return Instruction{Name: s.instead.Unknown}
	}
	return Instruction{Name: line.Name}
}
