package main

import (
	"cmp"
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/sinlab/sinlab/internal/harness/device"
	"github.com/sinlab/sinlab/internal/harness/lab"
	"github.com/sinlab/sinlab/internal/harness/scenario"
	"github.com/sinlab/sinlab/internal/harness/suite"
)

// scenariosFlag is --scenarios.
type scenariosFlag struct{ paths []string }

func (f *scenariosFlag) addTo(command *cobra.Command) {
	command.Flags().StringArrayVar(&f.paths, "scenarios", nil, "run the scenario file at this `path`, or those in this folder, in place of the built-in specs")
}

func (f *scenariosFlag) given() bool { return len(f.paths) > 0 }

// specs returns the scenarios, declared as Ginkgo specs, or without the flag the built-in specs.
func (f *scenariosFlag) specs(command *cobra.Command, dut deviceFlag) ([]*suite.Spec, error) {
	switch {
	case !f.given():
		return suite.Declared(), nil
	case len(f.paths) > 1:
		return nil, errors.New("--scenarios takes one file or folder: put the files into a folder")
	case f.paths[0] == "":
		return nil, errors.New("--scenarios needs the name of a file or folder")
	}
	network := lab.BuiltInNetwork()
	if dut.path != "" {
		profile, err := device.Load(dut.path)
		if err != nil {
			return nil, explainKind(dut.path, "profile", err)
		}
		network = cmp.Or(profile.Network, network)
	}
	specs, warnings, err := scenario.Load(f.paths[0], network)
	for _, warning := range warnings {
		fmt.Fprintln(command.ErrOrStderr(), warning)
	}
	if err != nil {
		return nil, explainKind(f.paths[0], "scenario", err)
	}
	for _, spec := range specs {
		suite.Declare(spec, 0)
	}
	return specs, nil
}
