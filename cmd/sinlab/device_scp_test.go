package main

import (
	"strings"
	"testing"

	"github.com/sinlab/sinlab/internal/harness/lab"
	"github.com/sinlab/sinlab/internal/harness/verdict"
	"github.com/sinlab/sinlab/sigtran"
	"github.com/sinlab/sinlab/sigtran/inap"
	"github.com/sinlab/sinlab/sigtran/isup"
	"github.com/sinlab/sinlab/sigtran/tcap"
)

const scpProfile = "role: scp\nscp: tcp://SCP"

func TestOurSCPPassesAsADevice(t *testing.T) {
	b := newBench(t)
	b.write("dut.yaml", scpProfile, "start: [sinlab, scp, --listen, tcp://SCP]")
	b.mentions(b.run(0, "--strict").Stdout, "INVITE for 19005551212 gets 403")
	b.expect("cf/on-no-answer", verdict.Pass, "")
	b.expect("card/connects", verdict.Pass, "")
	b.expect("rfc3976/5.1/answered", verdict.Unsupported, "does not ask the SCP")
	b.expect("inap/failure/abort", verdict.Unsupported, "controls the SCP")
	b.expect("announcement/in-hours", verdict.Unsupported, "time of day")
}

// serveSCP runs an SCP that answers each InitialDP with the operations given, and says nothing else.
func (b *bench) serveSCP(answer func(*tcap.Dialogue, tcap.Component, *inap.InitialDP) []inap.Operation) {
	endpoint, err := sigtran.Listen("tcp://"+b.scp, sigtran.Config{Accept: func(*tcap.Dialogue) tcap.Handler {
		return func(d *tcap.Dialogue, indication tcap.Indication) {
			for _, component := range indication.Components {
				operation, _, _ := inap.CS2.Operation(component)
				if query, ok := operation.(*inap.InitialDP); ok {
					if components, _ := inap.CS2.Invoke(d, answer(d, component, query)...); len(components) > 0 {
						_ = d.Continue(components...) // the verdicts show what arrived
					}
				}
			}
		}
	}})
	if err != nil {
		b.Fatal(err)
	}
	b.Cleanup(endpoint.Close)
}

func TestAnSCPIsJudgedByWhatThePhonesExperience(t *testing.T) {
	b := newBench(t)
	// It bars every 900 call, with a cause of its own, and connects the rest while it watches for their end.
	b.serveSCP(func(_ *tcap.Dialogue, _ tcap.Component, query *inap.InitialDP) []inap.Operation {
		if strings.HasPrefix(query.Destination().Digits, "1900") {
			return []inap.Operation{&inap.ReleaseCall{Cause: isup.Cause{Value: isup.UnallocatedNumber}}}
		}
		end := inap.BCSMEvent{Event: inap.ODisconnect, Mode: inap.NotifyAndContinue, Leg: inap.Leg1}
		if query.Event == inap.TermAttemptAuthorized {
			end.Event = inap.TDisconnect
		}
		return []inap.Operation{&inap.RequestReportBCSMEvent{Events: []inap.BCSMEvent{end}}, &inap.Connect{Destination: isup.Called(query.Destination().Digits)}}
	})
	b.write("dut.yaml", scpProfile)
	b.run(1, "--focus", "^(ocs/(not-listed|other-line)|rfc3976/6/screened|cf/(not-set|answered-in-time|always|target-busy)|cnam/shown)$")
	for _, id := range []string{"ocs/not-listed", "cf/not-set", "cf/answered-in-time"} {
		b.expect(id, verdict.Pass, "")
	}
	b.expect("rfc3976/6/screened", verdict.Warn, "cause 21")
	b.expect("ocs/other-line", verdict.Fail, "expected a phone to ring")
	b.expect("cf/always", verdict.Fail, "expected 16305551213 from")
	b.expect("cf/target-busy", verdict.Fail, "expected busy")
	b.expect("cnam/shown", verdict.Fail, `showing "FRONT DESK"`)
}

// The switch's default handling refuses the call, just as the service should have.
func TestAnSCPThatGivesNoInstructionFailsForThatReason(t *testing.T) {
	for reason, answer := range map[string]func(*tcap.Dialogue, tcap.Component) error{
		"expected one within Tssf": func(*tcap.Dialogue, tcap.Component) error { return nil },
		"it closed the dialogue":   func(d *tcap.Dialogue, _ tcap.Component) error { return d.Abort() },
		"error missingCustomerRecord": func(d *tcap.Dialogue, query tcap.Component) error {
			failure, _ := inap.CS2.ReturnError(query, &inap.Error{Code: inap.MissingCustomerRecord})
			return d.End(failure)
		},
	} {
		t.Run(reason, func(t *testing.T) {
			b := newBench(t)
			b.serveSCP(func(d *tcap.Dialogue, query tcap.Component, _ *inap.InitialDP) []inap.Operation {
				if err := answer(d, query); err != nil {
					t.Error(err)
				}
				return nil
			})
			b.write("network.yaml", strings.Replace(string(lab.BuiltInNetworkFile), "tssf: 5s", "tssf: 2s", 1))
			b.write("dut.yaml", scpProfile, "network: network.yaml")
			b.run(1, "--focus", "^rfc3976/6/screened$")
			b.expect("rfc3976/6/screened", verdict.Fail, reason)
		})
	}
}

func TestAnSCPIsAskedOnlyForTheServicesThatItClaims(t *testing.T) {
	b := newBench(t)
	b.serveSCP(func(_ *tcap.Dialogue, _ tcap.Component, query *inap.InitialDP) []inap.Operation {
		if query.ServiceKey != 2 {
			t.Errorf("the SCP was asked for key %d", query.ServiceKey)
		}
		return []inap.Operation{&inap.Connect{Destination: isup.Called("18475551212")}}
	})
	b.write("dut.yaml", scpProfile, "supports: [freephone]")
	b.run(0, "--focus", "^rfc3976/6/freephone$")
	b.expect("rfc3976/6/freephone", verdict.Pass, "")
}
