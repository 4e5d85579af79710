package main

import (
	"fmt"
	"time"

	"github.com/spf13/cobra"

	"github.com/sinlab/sinlab/internal/harness/report"
	"github.com/sinlab/sinlab/internal/harness/suite"
	"github.com/sinlab/sinlab/internal/harness/table"
)

type tableOptions struct {
	network     networkFlag
	dut         deviceFlag
	format, out string
	runner      *suite.Runner
}

func newTableCommand() *cobra.Command {
	options := tableOptions{runner: suite.NewRunner()}
	command := &cobra.Command{
		Use:   "table",
		Short: "Reproduce Table I of the CMM/SS paper from live calls",
		Long: `Places one call for each service through the simulated switch and through a SIN proxy,
and prints what was observed. Each row uses the first line of the network that has the
service and that no other setting keeps from using it. The exit status is 1 if a
service did not act, or not alike on both sides.`,
		Example: "  sinlab table\n  sinlab table --dut lab/dut.yaml\n  sinlab table --network network.yaml --format latex --out paper",
		Args:    cobra.NoArgs,
		RunE:    func(command *cobra.Command, _ []string) error { return options.run(command) },
	}
	options.network.addTo(command)
	options.dut.addTo(command)
	command.Flags().StringVar(&options.format, "format", "text", "text, markdown, csv, json or latex")
	command.Flags().StringVar(&options.out, "out", "", "also write the table and a capture of each row into this `folder`")
	addTransportFlag(command, &options.runner.Config.Transport)
	return command
}

func (o *tableOptions) run(command *cobra.Command) error {
	format, err := table.ParseFormat(o.format)
	if err != nil {
		return err
	}
	if o.runner.Config.Network, err = o.network.load(command.ErrOrStderr()); err != nil {
		return err
	}
	if err := report.PrepareTable(o.out, format); err != nil {
		return err
	}
	o.runner.Config.Now = time.Now()
	result, err := o.build(command)
	if err != nil {
		return err
	}
	fmt.Fprintln(command.ErrOrStderr(), "INAP over", o.runner.Transport())
	if o.out != "" {
		if err := report.WriteTable(o.out, result, format); err != nil {
			return err
		}
	}
	if err := result.Write(command.OutOrStdout(), format); err != nil {
		return err
	}
	if !result.Holds() {
		return errCheckFailed
	}
	return nil
}

// build places the calls. With a device, --network overrides the network of its profile.
func (o *tableOptions) build(command *cobra.Command) (*table.Table, error) {
	profile, err := o.dut.load(command)
	if err != nil {
		return nil, err
	}
	if profile == nil {
		return table.Build(command.Context(), o.runner)
	}
	if o.network.path != "" {
		profile.Network = nil
	}
	dut, err := openDevice(command, profile, o.runner, o.out)
	if err != nil {
		return nil, err
	}
	defer dut.Close()
	result, err := table.Build(command.Context(), o.runner)
	if err != nil {
		return nil, dut.WithLog(err)
	}
	return result, nil
}
