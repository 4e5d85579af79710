package main

import (
	"fmt"
	"strings"
	"text/tabwriter"

	"github.com/spf13/cobra"

	"github.com/sinlab/sinlab/internal/harness/suite"
	"github.com/sinlab/sinlab/internal/harness/verdict"
)

type listedSpec struct {
	ID       string          `json:"id"`
	Clause   string          `json:"clause"`
	Level    suite.Level     `json:"level"`
	Features []suite.Feature `json:"features"`
	Title    string          `json:"title"`
	Sides    []verdict.Side  `json:"sides"`
	Labels   []string        `json:"labels"`
}

func newListCommand() *cobra.Command {
	var asJSON bool
	command := &cobra.Command{
		Use:   "list",
		Short: "List the specs",
		Long: `Lists each spec's id, clause, level and the features that it needs. Its labels, for
'run --label-filter', are the first part of its id, its level, its sides (pstn, sip) and its features.`,
		Example: "  sinlab list\n  sinlab list --json",
		Args:    cobra.NoArgs,
		RunE: func(command *cobra.Command, _ []string) error {
			var specs []listedSpec
			for _, s := range suite.Declared() {
				specs = append(specs, listedSpec{s.ID, s.Clause, s.Level, append([]suite.Feature{}, s.Needs...), s.Title, s.Sides(), s.Labels()})
			}
			if asJSON {
				return writeJSON(command.OutOrStdout(), map[string][]listedSpec{"specs": specs})
			}
			w := tabwriter.NewWriter(command.OutOrStdout(), 0, 0, 2, ' ', 0)
			fmt.Fprintln(w, "ID\tCLAUSE\tLEVEL\tFEATURES")
			for _, s := range specs {
				fmt.Fprintf(w, "%s\t%s\t%s\t%s\n", s.ID, s.Clause, s.Level, strings.Trim(fmt.Sprint(s.Features), "[]"))
			}
			return w.Flush()
		},
	}
	command.Flags().BoolVar(&asJSON, "json", false, "print JSON")
	return command
}
