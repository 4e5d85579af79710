package main

import (
	"fmt"
	"io"
	"slices"

	"github.com/spf13/cobra"

	"github.com/sinlab/sinlab/internal/harness/device"
	"github.com/sinlab/sinlab/internal/harness/lab"
	"github.com/sinlab/sinlab/internal/harness/scenario"
	"github.com/sinlab/sinlab/internal/netfile"
	"github.com/sinlab/sinlab/internal/yamlfile"
)

// fileKind is a kind of file that users write.
type fileKind struct {
	name, flag string
	// keys are those at the top of such a file, by which it is recognised.
	keys []string
	// read reports a document's problems, and sums up what it holds.
	read func(yamlfile.Value, *yamlfile.Report) string
}

var fileKinds = []fileKind{
	{"network", "--network", netfile.Keys, func(document yamlfile.Value, report *yamlfile.Report) string {
		network := netfile.Read(document, report)
		return fmt.Sprintf("lines: %d, freephone numbers: %d, triggers: %d",
			len(network.Data.Lines), len(network.Data.Freephone), len(network.Switch.Triggers))
	}},
	{"profile", "--dut", device.Keys(), checkProfile},
	{"scenario", "--scenarios", scenario.Keys, func(document yamlfile.Value, report *yamlfile.Report) string {
		return fmt.Sprintf("steps: %d", scenario.Read(document, report, lab.BuiltInNetwork()).Steps())
	}},
}

// kindOf returns the first of the kinds that have most of the document's keys.
func kindOf(document yamlfile.Value) fileKind {
	return slices.MaxFunc(fileKinds, func(a, b fileKind) int { return a.matches(document) - b.matches(document) })
}

func (k fileKind) matches(document yamlfile.Value) (count int) {
	for _, key := range k.keys {
		if document.Has(key) {
			count++
		}
	}
	return count
}

func newCheckCommand() *cobra.Command {
	var strict bool
	command := &cobra.Command{
		Use:   "check FILE...",
		Short: "List the errors and likely mistakes in a file",
		Long: `Check reads each file with the tables that it includes, and lists every error and
likely mistake with its file and line. It tells the kind of a file by its keys.

Exit status: 0 the files can be used, 1 one has errors, 2 one cannot be opened.`,
		Example: "  sinlab check network.yaml\n  sinlab check --strict lab/*.yaml",
		Args:    cobra.MinimumNArgs(1),
		RunE: func(command *cobra.Command, paths []string) error {
			var verdict error
			for _, path := range paths {
				data, err := yamlfile.ReadFile(path)
				if err != nil {
					return err
				}
				if !checkFile(command.OutOrStdout(), path, data, strict) {
					verdict = errCheckFailed
				}
				if err := command.Context().Err(); err != nil {
					return err
				}
			}
			return verdict
		},
	}
	command.Flags().BoolVar(&strict, "strict", false, "fail on warnings too")
	return command
}

// checkFile prints a file's problems or its summary, and reports whether it passes.
func checkFile(out io.Writer, path string, data []byte, strict bool) bool {
	var report yamlfile.Report
	document := yamlfile.Parse(path, data, &report)
	kind := kindOf(document)
	summary := kind.read(document, &report)
	if err := report.Err(); err != nil {
		fmt.Fprintln(out, err)
		return false
	}
	if warnings := report.Warnings(); len(warnings) > 0 {
		fmt.Fprintln(out, warnings)
		if strict {
			return false
		}
	}
	fmt.Fprintf(out, "%s: a valid %s (%s)\n", path, kind.name, summary)
	return true
}
