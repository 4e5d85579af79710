package main

import (
	"cmp"
	"fmt"
	"io"
	"strings"
	"text/tabwriter"

	"github.com/spf13/cobra"

	"github.com/sinlab/sinlab/internal/harness/report"
	"github.com/sinlab/sinlab/internal/harness/trace"
)

func newDiffCommand() *cobra.Command {
	var asJSON bool
	command := &cobra.Command{
		Use:   "diff OLD NEW",
		Short: "List the verdicts that changed between two reports",
		Long: `Compares two reports, each given as a report.json or as its folder. A regression is a spec
or a row of Table I that passed and no longer does, or that only warned and now does not
even that. Specs that only one report has are listed, and are no regression.

Exit status: 0 no regression, 1 a regression, 2 the reports cannot be compared.`,
		Example: "  sinlab diff last-release report\n  sinlab diff --json old/report.json new/report.json",
		Args:    cobra.ExactArgs(2),
		RunE: func(command *cobra.Command, paths []string) error {
			diff, err := compareReports(paths[0], paths[1])
			if err != nil {
				return err
			}
			write := writeDiff
			if asJSON {
				write = writeJSON
			}
			if err := write(command.OutOrStdout(), diff); err != nil || len(diff.Regressions) == 0 {
				return err
			}
			return errCheckFailed
		},
	}
	command.Flags().BoolVar(&asJSON, "json", false, "print JSON")
	return command
}

func compareReports(oldPath, newPath string) (*report.Diff, error) {
	before, err := report.ReadVerdicts(oldPath)
	if err != nil {
		return nil, err
	}
	after, err := report.ReadVerdicts(newPath)
	if err != nil {
		return nil, err
	}
	return report.Compare(before, after)
}

func writeDiff(out io.Writer, diff *report.Diff) error {
	w := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)
	var counts []string
	for _, kind := range []struct {
		word    string
		changes []report.Change
	}{{"regressed", diff.Regressions}, {"improved", diff.Improvements}, {"changed", diff.Changed}, {"added", diff.Added}, {"removed", diff.Removed}} {
		for _, change := range kind.changes {
			fmt.Fprintf(w, "%s\t%s\t%s -> %s\n", kind.word, trace.Printable(change.ID), cmp.Or(change.Old, "absent"), cmp.Or(change.New, "absent"))
		}
		counts = append(counts, fmt.Sprint(len(kind.changes), " ", kind.word))
	}
	fmt.Fprintf(w, "%s, %d unchanged\n", strings.Join(counts, ", "), diff.Unchanged)
	return w.Flush()
}
