// Package table reproduces Table I of the CMM/SS paper from live calls.
package table

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/sinlab/sinlab/internal/harness/lab"
	"github.com/sinlab/sinlab/internal/harness/suite"
	"github.com/sinlab/sinlab/internal/harness/verdict"
	"github.com/sinlab/sinlab/internal/number"
	"github.com/sinlab/sinlab/internal/sipstack"
	"github.com/sinlab/sinlab/ssp/ssf"
)

// Table is Table I. Its JSON form is part of the interface.
type Table struct {
	Rows []Row `json:"rows"`
	// Notes say which services have no row, and why.
	Notes []string `json:"notes,omitempty"`
}

// Row is one service, tried once on each side.
type Row struct {
	Service       string          `json:"service"`
	Configuration string          `json:"configuration"`
	From          number.Number   `json:"from"`
	To            number.Number   `json:"to"`
	PSTN          verdict.Outcome `json:"pstn"`
	SIP           verdict.Outcome `json:"sip"`
	// InPSTN and WithCMMSS are the paper's two columns of behaviour.
	InPSTN    string `json:"pstn_behaviour"`
	WithCMMSS string `json:"sip_behaviour"`
	// Acted is set if the service did its work on both sides, and Equivalent if it also did so alike.
	Acted      bool              `json:"acted"`
	Equivalent bool              `json:"equivalent"`
	Findings   []verdict.Finding `json:"findings,omitempty"`
	// Result holds the evidence.
	Result *suite.Result `json:"-"`
}

// Holds reports whether every service acted, and alike on both sides.
func (t *Table) Holds() bool {
	return !slices.ContainsFunc(t.Rows, func(row Row) bool { return !row.Equivalent })
}

// ErrEmpty is the error for a network or a device that has none of the table's services.
var ErrEmpty = errors.New("the table would be empty")

// ID returns the id of a service's row, by which a profile can list it as a known failure.
func ID(service string) string { return "table/" + strings.ToLower(service) }

// IDs returns those of every row that a table can have.
func IDs() (ids []string) {
	for _, planner := range planners {
		ids = append(ids, ID(planner.service))
	}
	return ids
}

// Build places one call for each service of the runner's network, on both sides.
func Build(ctx context.Context, runner *suite.Runner) (*Table, error) {
	network, err := newSurvey(runner.Config.Network, runner.Config.Now)
	if err != nil {
		return nil, err
	}
	t := &Table{}
	for _, planner := range planners {
		trial := choose(planner.trials(network))
		if trial == nil {
			t.Notes = append(t.Notes, planner.service+" has no row: no line of the network has the service.")
			continue
		}
		result := runner.Execute(ctx, &suite.Spec{
			ID: ID(planner.service), Survey: true, Clause: "CMM/SS Table I", Title: trial.configuration,
			Level: suite.Must, Needs: append(trial.needs, planner.feature), Body: trial.place,
		})
		switch result.Verdict {
		case verdict.Error:
			return nil, fmt.Errorf("the call for %s: %s", planner.service, result.Reason)
		case verdict.Unsupported:
			t.Notes = append(t.Notes, fmt.Sprintf("%s has no row: %s.", planner.service, result.Reason))
		default:
			t.Rows = append(t.Rows, newRow(planner.service, trial, result))
		}
	}
	if len(t.Rows) == 0 {
		return nil, fmt.Errorf("%w. %s", ErrEmpty, strings.Join(t.Notes, " "))
	}
	return t, nil
}

func (t *trial) place(r *lab.Run) {
	r.Complete(ssf.Setup{Calling: t.from, Called: t.to})
	// A device whose profile lists no features has not claimed a resource.
	if _, listed := r.Claims(string(suite.CallerInteraction)); !listed && r.Observed().RefusedResource() {
		r.Abort(lab.Unsupported("the call needs an announcement, and the device has no resource"))
	}
}

func newRow(service string, trial *trial, result *suite.Result) Row {
	pstn, overSIP := onlyCall(result.Record(verdict.PSTN)), onlyCall(result.Record(verdict.SIP))
	acted := trial.acted(pstn) && trial.acted(overSIP)
	return Row{
		Service: service, Configuration: trial.configuration, From: trial.from, To: trial.to,
		PSTN: pstn.Outcome, SIP: overSIP.Outcome, InPSTN: behaviour(pstn, trial), WithCMMSS: behaviour(overSIP, trial),
		Acted: acted, Equivalent: acted && result.Verdict != verdict.Fail && pstn.Outcome.Result == overSIP.Outcome.Result,
		Findings: result.Findings, Result: result,
	}
}

// onlyCall returns a row's call, or a failed one if the run was cut short before it.
func onlyCall(record *verdict.Record) *verdict.Call {
	if len(record.Calls) == 0 {
		return &verdict.Call{Outcome: verdict.Outcome{Result: verdict.Failed, Reason: "the call was not placed"}}
	}
	return record.Calls[0]
}

// behaviour puts an observed call into words.
func behaviour(call *verdict.Call, trial *trial) string {
	o := call.Outcome
	var facts []string
	if !trial.acted(call) {
		facts = append(facts, "the service did not act")
	}
	switch {
	case o.Reached == "":
	case call.CallerSide == verdict.SIP && o.Reached != call.To:
		facts = append(facts, fmt.Sprintf("INVITE for %s goes to %s", call.To, o.Reached))
	case call.CallerSide == verdict.SIP:
		facts = append(facts, fmt.Sprintf("INVITE goes to %s", o.Reached))
	case o.Reached != call.To:
		facts = append(facts, fmt.Sprintf("dialling %s rings %s", call.To, o.Reached))
	default:
		facts = append(facts, fmt.Sprintf("%s rings", o.Reached))
	}
	if o.Name != "" {
		facts = append(facts, fmt.Sprintf("display shows %q", o.Name))
	}
	if o.Result != verdict.Answered {
		facts = append(facts, failure(call))
	}
	text := strings.Join(facts, "; ")
	return strings.ToUpper(text[:1]) + text[1:]
}

func failure(call *verdict.Call) string {
	switch o := call.Outcome; {
	case o.Status != 0:
		return strings.TrimSpace(fmt.Sprintf("INVITE for %s gets %d %s", call.To, o.Status, sipstack.ReasonPhrase(o.Status)))
	case o.Tone != "":
		return fmt.Sprintf("dialling %s gives %s (cause %d)", call.To, strings.ReplaceAll(o.Tone, "-", " "), o.Cause)
	}
	return "the call ends: " + call.Outcome.String()
}
