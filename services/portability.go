package services

import (
	"fmt"

	"github.com/sinlab/sinlab/internal/number"
)

// Port is a number, or a block of numbers, that has moved to another network.
// With neither To nor Prefix, it is an exception that stays out of a ported block.
type Port struct {
	Number Pattern
	// To is the number by which the new network is reached.
	To Number
	// Prefix, in a port without To, is a routing number to put before the dialled number.
	Prefix Number
}

type portability struct {
	ports patternIndex[*Port]
}

func newPortability(data *Data, _ directory) (Service, error) {
	s := new(portability)
	for i := range data.Ported {
		port := &data.Ported[i]
		if s.ports.values[port.Number] != nil {
			return nil, fmt.Errorf("ported number %s is listed twice", port.Number)
		}
		s.ports.put(port.Number, port)
	}
	return s, nil
}

func (s *portability) Decide(call Call) Instruction {
	for port := range s.ports.matches(call.Called) {
		return port.route(call.Called)
	}
	return Instruction{}
}

func (p *Port) route(called Number) Instruction {
	switch {
	case p.To != "":
		return connect(p.To)
	case p.Prefix == "":
		return Instruction{}
	case len(p.Prefix)+len(called) > number.MaxLength:
		return release(CauseUnallocated)
	}
	return connect(p.Prefix + called)
}
