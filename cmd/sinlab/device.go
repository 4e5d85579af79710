package main

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/sinlab/sinlab/internal/harness/device"
	"github.com/sinlab/sinlab/internal/harness/report"
	"github.com/sinlab/sinlab/internal/harness/suite"
	"github.com/sinlab/sinlab/internal/harness/table"
	"github.com/sinlab/sinlab/internal/harness/trace"
	"github.com/sinlab/sinlab/internal/harness/verdict"
	"github.com/sinlab/sinlab/internal/yamlfile"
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
		return nil, errors.New("--dut needs the name of a profile")
	}
	profile, err := device.Load(f.path)
	if err != nil {
		return nil, explainKind(f.path, "profile", err)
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
	return openDevice(command, profile, runner, logDir)
}

func openDevice(command *cobra.Command, profile *device.Profile, runner *suite.Runner, logDir string) (*device.Device, error) {
	dut, err := profile.Open(command.Context(), runner, logDir)
	if err != nil {
		return nil, err
	}
	if reason := runner.Detached(); reason != nil {
		fmt.Fprintf(command.ErrOrStderr(), "The device answers SIP, but is not attached to the SCP at %s: %s. Until it is, its services fail.\n",
			profile.Proxy.SCPListen, trace.Printable(reason.Error()))
	}
	return dut, nil
}

// suggestSupports names what the failed specs need, for a device that was held to every feature by default.
func suggestSupports(stderr io.Writer, specs []*suite.Spec, summary *report.Report) {
	failed := map[string]bool{}
	for _, spec := range summary.Specs {
		failed[spec.ID] = spec.Verdict == verdict.Fail
	}
	var needed []string
	for _, info := range suite.FeatureInfos {
		if slices.ContainsFunc(specs, func(spec *suite.Spec) bool { return failed[spec.ID] && slices.Contains(spec.Needs, info.Feature) }) {
			needed = append(needed, string(info.Feature))
		}
	}
	if len(needed) > 0 {
		fmt.Fprintf(stderr, `
The profile has no "supports", so every feature was tested. The failed specs need: %s.
Provision the device with the files that 'sinlab init' writes, or list the features that it has under "supports".
`, strings.Join(needed, ", "))
	}
}

// checkProfile only warns of a known failure that matches nothing, since it may name a scenario.
func checkProfile(document yamlfile.Value, report *yamlfile.Report) string {
	profile := device.Read(document, report)
	for _, problem := range unmatched(profile.KnownFailures) {
		report.Warnf(yamlfile.Position{File: document.Position().File}, "%s", problem)
	}
	features := "not listed"
	if profile.Supports != nil {
		features = fmt.Sprint(len(profile.Supports))
	}
	return fmt.Sprintf("role: %s, features: %s, known failures: %d", profile.Role, features, len(profile.KnownFailures))
}

// unmatched holds known failures against every spec, since a focus or a shard leaves some out.
func unmatched(known suite.KnownFailures) (problems []string) {
	ids := table.IDs()
	for _, spec := range suite.Declared() {
		ids = append(ids, spec.ID)
	}
	for _, pattern := range known.Unmatched(ids) {
		if strings.HasPrefix(pattern, "scenario/") {
			continue // its file need not be part of this run
		}
		problems = append(problems, fmt.Sprintf("known-failures: %q matches no spec; 'sinlab list' shows their ids", pattern))
	}
	return problems
}
