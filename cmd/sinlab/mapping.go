package main

import (
	"io"

	"github.com/spf13/cobra"

	"github.com/sinlab/sinlab/internal/harness/mapping"
	"github.com/sinlab/sinlab/ssp/bcsm"
)

func newMappingCommand() *cobra.Command {
	var name, format string
	command := &cobra.Command{
		Use:   "mapping",
		Short: "Print the mapping between SIP and the call model",
		Long: `Prints the states, the detection points and what each SIP response does, from the tables
that the code runs on, with the paper's state starvation and aggregation and the documented differences.`,
		Example: "  sinlab mapping\n  sinlab mapping --mapping draft-2000 --format mermaid",
		Args:    cobra.NoArgs,
		RunE: func(command *cobra.Command, _ []string) error {
			m, err := bcsm.ParseMapping(name)
			if err != nil {
				return err
			}
			text, err := mapping.Render(m, format)
			if err == nil {
				_, err = io.WriteString(command.OutOrStdout(), text)
			}
			return err
		},
	}
	command.Flags().StringVar(&name, "mapping", string(bcsm.RFC3976), "rfc3976 or draft-2000")
	command.Flags().StringVar(&format, "format", "text", "text, markdown or mermaid")
	return command
}
