package main

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"github.com/sinlab/sinlab/internal/harness/device"
	"github.com/sinlab/sinlab/internal/harness/scenario"
	"github.com/sinlab/sinlab/internal/outdir"
)

// starterFile is a file that init writes.
type starterFile struct {
	name, purpose string
	content       func() []byte
}

var starterFiles = []starterFile{
	{"dut.yaml", "the profile: put your device's addresses in it", device.StarterProfile},
	{"provisioning.md", "what to configure on the device, once", device.ProvisioningSheet},
	{"network.yaml", "the lines, triggers and services that the suite uses", device.StarterNetwork},
	{"scenario.yaml", "a test of your own to start from, for run --scenarios", scenario.Starter},
}

func newInitCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "init DIR",
		Short: "Write the files with which to start testing a device",
		Long: `Writes a commented profile, the suite's network, a provisioning sheet and a scenario into
a folder, which it makes if need be. If any of the files exists, it writes none.`,
		Example: "  sinlab init lab\n  sinlab run --dut lab/dut.yaml --out lab/report",
		Args:    cobra.ExactArgs(1),
		RunE: func(command *cobra.Command, args []string) error {
			dir, out := args[0], command.OutOrStdout()
			if err := writeStarterFiles(dir); err != nil {
				return err
			}
			for _, file := range starterFiles {
				fmt.Fprintf(out, "%s: %s\n", filepath.Join(dir, file.name), file.purpose)
			}
			fmt.Fprintf(out, "\nTo try it on sinlab's own proxy first, uncomment the profile's start line. Then:\n  %s\n",
				shellLine("sinlab", "run", "--dut", filepath.Join(dir, "dut.yaml"), "--out", filepath.Join(dir, "report")))
			return nil
		},
	}
}

func writeStarterFiles(dir string) error {
	var taken []string
	for _, file := range starterFiles {
		if _, err := os.Lstat(filepath.Join(dir, file.name)); err == nil {
			taken = append(taken, file.name)
		}
	}
	if len(taken) > 0 {
		return fmt.Errorf("%s already has %s, so nothing was written; choose another folder", dir, strings.Join(taken, ", "))
	}
	if err := os.MkdirAll(dir, 0o777); err != nil {
		return err
	}
	for _, file := range starterFiles {
		if err := outdir.WriteNew(filepath.Join(dir, file.name), file.content()); err != nil {
			return err
		}
	}
	return nil
}
