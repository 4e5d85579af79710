package ssf

import (
	"cmp"
	"slices"
	"time"

	"github.com/sinlab/sinlab/internal/number"
	"github.com/sinlab/sinlab/ssp/bcsm"
)

type (
	// Number is a dial string: digits, and the keys * and #.
	Number = number.Number
	// Pattern is a whole number, or a prefix followed by "*".
	Pattern = number.Pattern
)

// Provisioning is the static data that a switch and a SIN proxy get alike. In a
// network file Triggers is `triggers:` and the rest is under `switch:`.
// The zero value has no triggers and restricts nothing.
type Provisioning struct {
	Triggers []Trigger
	// CountryCode (`country-code:`) completes the national numbers that an SCP connects to.
	CountryCode Number

	// Tssf (`tssf`) is how long a call waits for the SCP. The default is 5 s.
	Tssf time.Duration
	// NoAnswer (`no-answer`) is how long a phone rings unless the SCP sets a time. The default is 30 s.
	NoAnswer time.Duration
	// DefaultHandling (`default-handling`) applies when the SCP gives no instruction. The default is to release.
	DefaultHandling Handling
	// Mapping (`mapping`) is used by SIP hosts. The default is bcsm.RFC3976.
	Mapping bcsm.Mapping

	// NumberLengths (`number-lengths: [{numbers, digits}]`) tells incomplete numbers (DP 4).
	NumberLengths []NumberLength
	// DeniedOrigination (`denied-origination`) lists the lines that may not call (DP 2).
	DeniedOrigination []Pattern
	// NoRoute (`no-route`) lists the valid numbers to which there is no route (DP 8).
	NoRoute []Pattern
	// Restricted (`restricted: [{calling, called}]`) lists the calls that are not authorised (DP 10).
	Restricted []Criteria
	// DeniedTermination (`denied-termination`) lists the lines that may not be called (DP 23).
	DeniedTermination []Pattern
}

// Trigger is a statically armed detection point.
type Trigger struct {
	// Point (`point`) is where the trigger fires.
	Point Point
	// Criteria (`calling`, `called`) select the calls.
	Criteria
	// Key (`key`) tells the SCP which services to run: 0 to 2147483647.
	Key int32
	// Notify (`mode: notification`; the default is `request`) tells the SCP without waiting for it.
	Notify bool
	// DefaultHandling (`default-handling`) overrides that of the Provisioning.
	DefaultHandling Handling
}

// Criteria select calls. An empty pattern selects all. In the originating half of
// a forwarded call, Calling is matched against the line that forwarded it.
type Criteria struct {
	Calling Pattern
	Called  Pattern
}

// Selects reports whether a call meets the criteria.
func (c Criteria) Selects(calling, called Number) bool {
	return (c.Calling == "" || c.Calling.Matches(calling)) && (c.Called == "" || c.Called.Matches(called))
}

// NumberLength says how many digits the numbers of a range have at least.
type NumberLength struct {
	Numbers Pattern
	Digits  int
}

// Handling is what becomes of a call when the SCP is unreachable, silent or failing.
type Handling string

// The default handlings.
const (
	ReleaseCall  Handling = "release"
	ContinueCall Handling = "continue"
)

// WithDefaults returns p with every unset timer and choice at its default.
func (p Provisioning) WithDefaults() Provisioning {
	p.Tssf = cmp.Or(p.Tssf, 5*time.Second)
	p.NoAnswer = cmp.Or(p.NoAnswer, 30*time.Second)
	p.DefaultHandling = cmp.Or(p.DefaultHandling, ReleaseCall)
	p.Mapping = cmp.Or(p.Mapping, bcsm.RFC3976)
	return p
}

func (p *Provisioning) incomplete(n Number) bool {
	return slices.ContainsFunc(p.NumberLengths, func(l NumberLength) bool {
		return l.Numbers.Matches(n) && len(n) < l.Digits
	})
}

func (p *Provisioning) restricts(calling, called Number) bool {
	return slices.ContainsFunc(p.Restricted, func(c Criteria) bool { return c.Selects(calling, called) })
}
