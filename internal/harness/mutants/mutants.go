// Package mutants tests the suite itself. It makes faulty devices, which the suite
// must fail, and unusual but legal ones, which it must pass. Each is one of the
// lab's own nodes with something put on its wires or changed in its configuration.
package mutants

import (
	"fmt"
	"slices"

	"github.com/sinlab/sinlab/internal/harness/lab"
	"github.com/sinlab/sinlab/internal/harness/suite"
	"github.com/sinlab/sinlab/sigtran"
	"github.com/sinlab/sinlab/ssp/sin"
)

// Change turns a lab's reference device into another. Many labs may start from
// the changed configuration at once, so any state belongs to the node that it is for.
type Change func(*lab.Config)

// Mutant is a device with one fault.
type Mutant struct {
	Name string
	// Fault completes the sentence "The device …".
	Fault string
	// Specs are the ids of the specs about that behaviour. No other spec's failure counts.
	Specs []string
	Apply Change
}

// Faulty returns every mutant.
func Faulty() []Mutant {
	return slices.Concat(FaultyProxies(), notifierFaults)
}

// FaultyProxies returns the mutants of the SIN proxy.
func FaultyProxies() []Mutant {
	return slices.Concat(instructionFaults, reportFaults, provisioningFaults, sipFaults)
}

// Find returns the mutant with a name.
func Find(name string) (Mutant, error) {
	all := Faulty()
	if i := slices.IndexFunc(all, func(m Mutant) bool { return m.Name == name }); i >= 0 {
		return all[i], nil
	}
	return Mutant{}, fmt.Errorf("there is no mutant %q; 'sinlab mutants' names them", name)
}

// Unusual is a device that differs from ours only as the standards allow.
type Unusual struct {
	Name string
	// Habit completes the sentence "The device …".
	Habit string
	// Lacks lists the features that its profile would leave out.
	Lacks []suite.Feature
	Apply Change
}

// Legal returns every unusual device.
func Legal() []Unusual { return slices.Concat(unusualSIP, unusualINAP) }

// onProxy changes each SIN proxy as it starts.
func onProxy(tune func(*sin.Config, *sigtran.Config)) Change {
	return func(config *lab.Config) {
		earlier := config.TuneProxy
		config.TuneProxy = func(proxy *sin.Config, link *sigtran.Config) {
			if earlier != nil {
				earlier(proxy, link)
			}
			tune(proxy, link)
		}
	}
}

func ids(specs ...string) []string { return specs }
