package ssf_test

import (
	"fmt"

	"github.com/sinlab/sinlab/ssp/ssf"
)

// printer is a host that only says what it is told to do.
type printer struct{}

func (printer) Reach(ssf.Number) ssf.Reach { return ssf.Local }
func (printer) Present(setup ssf.Setup)    { fmt.Println("present to", setup.Called) }
func (printer) Withdraw(ssf.Cause)         { fmt.Println("withdraw") }
func (printer) Alerting()                  { fmt.Println("ringback") }
func (printer) Answered()                  { fmt.Println("connect") }
func (printer) Release(r ssf.Release)      { fmt.Println("release:", r.Status, r.Reason) }
func (printer) Trace(ssf.Step)             {}

// A host without an SCP: a call that meets a trigger gets the default handling, and others go through.
func Example() {
	layer := ssf.New(ssf.Config{
		Provisioning: ssf.Provisioning{Triggers: []ssf.Trigger{
			{Point: "analysedInformation", Criteria: ssf.Criteria{Called: "1800*"}, Key: 2},
		}},
		// A real host runs f on its event queue. Here nothing comes from another goroutine.
		Do: func(f func()) { f() },
	})
	layer.NewCall(printer{}).Start(ssf.Setup{Calling: "101", Called: "18005550100"})

	call := layer.NewCall(printer{})
	call.Start(ssf.Setup{Calling: "101", Called: "102"})
	call.Alerting()
	call.Answer()
	// Output:
	// release: 503 the SCP cannot be reached: no SCP is configured
	// present to 102
	// ringback
	// connect
}
