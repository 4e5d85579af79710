package harness

import (
	"time"

	"github.com/sinlab/sinlab/internal/harness/lab"
	"github.com/sinlab/sinlab/internal/hidden"
	"github.com/sinlab/sinlab/internal/number"
	"github.com/sinlab/sinlab/services"
	"github.com/sinlab/sinlab/sigtran/inap"
	"github.com/sinlab/sinlab/ssp/ssf"
)

// Number is a dial string without "+" or separators.
type Number = number.Number

// Party is the caller or the callee.
type Party = inap.Leg

// The parties.
const (
	Caller = inap.Leg1
	Callee = inap.Leg2
)

// Call is a scenario as it runs on one side. Each step acts on the latest call
// that was dialled, and returns once that call has come to rest. A step that
// cannot be taken, such as Answer when nothing rings, fails the spec.
type Call struct{ hiddenRun }

type hiddenRun = hidden.Field[*lab.Run]

func (c *Call) run() *lab.Run { return *hidden.Of(c) }

// Side returns the side on which the scenario is running.
func (c *Call) Side() Side { return c.run().Side() }

// Data returns the SCP's data, to be changed for this scenario before a Dial.
func (c *Call) Data() *services.Data { return c.run().Data() }

// Line returns a line of Data, which is added if the network lacks it.
func (c *Call) Line(n Number) *services.Line { return c.Data().Line(n) }

// At sets the SCP's clock to a day of the week and an hour and minute, in the network's time zone.
func (c *Call) At(day time.Weekday, hour, minute int) { c.run().SetTime(day, hour, minute) }

// Phone returns a number's phone, to say what it does when a call comes. By default it rings.
func (c *Call) Phone(n Number) Phone { return Phone{c.run(), n} }

// Dial places a call. It returns when a phone rings, a prompt is heard, the call
// has ended, or a scripted SCP leaves it waiting.
func (c *Call) Dial(from, to Number) { c.run().Dial(ssf.Setup{Calling: from, Called: to}) }

// DialWithheld is Dial for a caller who withholds number and name.
func (c *Call) DialWithheld(from, to Number) {
	c.run().Dial(ssf.Setup{Calling: from, Called: to, Withheld: true})
}

// Answer picks up the phone that rings.
func (c *Call) Answer() { c.run().Answer() }

// Reject turns the call down at the phone that rings: with a SIP status, or on a line with its cause (RFC 3398).
func (c *Call) Reject(status int) { c.run().Refuse(lab.RefusalWith(status)) }

// HangUp makes a party hang up: the caller at any time, the callee after answering.
func (c *Call) HangUp(party Party) { c.run().HangUp(party) }

// Cut breaks the connection of an answered call.
func (c *Call) Cut() { c.run().Cut() }

// TimeOut lets the timer expire on which the call rests: Tssf while the SCP is
// silent, the wait for a key at a prompt, or else the no-answer timer.
func (c *Call) TimeOut() { c.run().TimeOut() }

// Wait lets time pass. The built-in nodes skip it.
func (c *Call) Wait(d time.Duration) { c.run().Wait(d) }

// Enter has the caller key an answer to a prompt; on SIP, as RFC 4733 events.
func (c *Call) Enter(keys string) { c.run().Enter(keys, true) }

// Press has a party press a key during an answered call.
func (c *Call) Press(party Party, key byte) { c.run().Press(party, key) }

// Expect states what must be true of the latest call once it has ended. A call
// that the scenario leaves up is ended by the caller.
func (c *Call) Expect(checks ...Check) {
	for _, check := range checks {
		c.run().Expect(*hidden.Of(&check))
	}
}

// Phone is a line or a SIP phone. Each method replaces what an earlier one said.
type Phone struct {
	run    *lab.Run
	number Number
}

// Rings restores the default.
func (p Phone) Rings() { p.run.SetManner(p.number, lab.Manner{}) }

// IsBusy refuses calls as busy, without ringing.
func (p Phone) IsBusy() { p.run.SetManner(p.number, lab.Manner{Refuses: lab.Busy}) }

// Rejects refuses calls without ringing: with a SIP status, or on a line with its cause.
func (p Phone) Rejects(status int) {
	p.run.SetManner(p.number, lab.Manner{Refuses: lab.RefusalWith(status)})
}

// RedirectsTo sends calls to another number: with 302, or on a line by deflection.
func (p Phone) RedirectsTo(to Number) { p.run.SetManner(p.number, lab.Manner{RedirectsTo: to}) }

// AnswersAtOnce answers without first saying that it rings.
func (p Phone) AnswersAtOnce() { p.run.SetManner(p.number, lab.Manner{AnswersAtOnce: true}) }

// IsAbsent leaves the line unconnected and the SIP phone unregistered. It must come before the first Dial.
func (p Phone) IsAbsent() { p.run.SetManner(p.number, lab.Manner{Absent: true}) }
