package main

import (
	"errors"
	"fmt"
	"io"

	"github.com/spf13/cobra"

	"github.com/sinlab/sinlab/internal/harness/lab"
	"github.com/sinlab/sinlab/internal/harness/trace"
	"github.com/sinlab/sinlab/internal/netfile"
	"github.com/sinlab/sinlab/sigtran/inap"
)

// networkFlag is --network, which most commands have.
type networkFlag struct{ path string }

func (f *networkFlag) addTo(command *cobra.Command) {
	command.Flags().Var(f, "network", "the network `file` (default: the built-in network)")
}

func (f *networkFlag) String() string { return f.path }
func (*networkFlag) Type() string     { return "string" }

// Set refuses an empty name, as from an unset variable, which must not pass for the built-in network.
func (f *networkFlag) Set(path string) error {
	if f.path = path; path == "" {
		return errors.New("it needs the name of a network file")
	}
	return nil
}

// load reads the network, and tells the user of likely mistakes in it.
func (f *networkFlag) load(stderr io.Writer) (*netfile.Network, error) {
	if f.path == "" {
		return lab.BuiltInNetwork(), nil
	}
	network, err := netfile.Load(f.path)
	if err != nil {
		return nil, explainKind(f.path, "network", err)
	}
	for _, warning := range network.Warnings {
		fmt.Fprintln(stderr, warning)
	}
	return network, nil
}

func addTransportFlag(command *cobra.Command, transport *string) {
	command.Flags().StringVar(transport, "transport", "",
		"what carries INAP in the built-in lab: sctp, sctp+udp or tcp (default: kernel SCTP if the host has it, else sctp+udp)")
}

// require marks flags that have no default.
func require(command *cobra.Command, flags ...string) {
	for _, flag := range flags {
		cobra.CheckErr(command.MarkFlagRequired(flag))
	}
}

func writeJSON[T any](w io.Writer, value T) error { return trace.WriteJSON(w, value) }

func addVariantFlag(command *cobra.Command, variant *inap.Variant) {
	command.Flags().Func("variant", "the `protocol` to propose to the SCP: cs1, cs2 or cap2 (default cs2)", func(name string) (err error) {
		*variant, err = inap.ParseVariant(name)
		return err
	})
}
