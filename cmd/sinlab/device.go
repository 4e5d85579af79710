package main

import (
	"fmt"

	"github.com/spf13/cobra"

	"github.com/sinlab/sinlab/internal/harness/device"
	"github.com/sinlab/sinlab/internal/harness/suite"
)

// deviceFlag is --dut.
type deviceFlag struct{ path string }

func (f *deviceFlag) addTo(command *cobra.Command) {
	command.Flags().StringVar(&f.path, "dut", "", "test the device that this profile `file` describes; 'sinlab init' writes one")
}

// load returns nil without the flag. An empty name, as from an unset variable, must not pass for the built-in device.
func (f *deviceFlag) load(command *cobra.Command) (*device.Profile, error) {
	if !command.Flags().Changed("dut") {
		return nil, nil
	}
	if f.path == "" {
		return nil, fmt.Errorf("--dut needs the name of a profile")
	}
	profile, err := device.Load(f.path)
	if err != nil {
		return nil, err
	}
	for _, warning := range profile.Warnings {
		fmt.Fprintln(command.ErrOrStderr(), warning)
	}
	return profile, nil
}

// open points the runner at the device, and returns it ready and to be closed. Without the flag it returns nil.
func (f *deviceFlag) open(command *cobra.Command, runner *suite.Runner, logDir string) (*device.Device, error) {
	profile, err := f.load(command)
	if profile == nil {
		return nil, err
	}
	return profile.Open(command.Context(), runner, logDir)
}
