// Command sinlab tests Intelligent Network services across the PSTN and SIP.
package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/signal"
	"syscall"

	"github.com/spf13/cobra"
)

// The exit statuses that users script against.
const (
	exitOK          = 0
	exitCheckFailed = 1
	exitSetup       = 2
	exitInterrupted = 130
)

// errCheckFailed is returned by a command that has already printed which check failed.
var errCheckFailed = errors.New("a check failed")

func main() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	status := execute(ctx, os.Args[1:], os.Stdin, os.Stdout, os.Stderr)
	stop()
	os.Exit(status)
}

func execute(ctx context.Context, args []string, stdin io.Reader, stdout, stderr io.Writer) int {
	root := newRootCommand()
	root.SetArgs(args)
	root.SetIn(stdin)
	root.SetOut(stdout)
	root.SetErr(stderr)
	switch err := root.ExecuteContext(ctx); {
	case err == nil:
		return exitOK
	case ctx.Err() != nil:
		fmt.Fprintln(stderr, "sinlab: interrupted")
		return exitInterrupted
	case errors.Is(err, errCheckFailed):
		return exitCheckFailed
	default:
		fmt.Fprintln(stderr, "sinlab:", err)
		return exitSetup
	}
}

func newRootCommand() *cobra.Command {
	root := &cobra.Command{
		Use:   "sinlab",
		Short: "Test Intelligent Network services across the PSTN and SIP",
		Long: `sinlab simulates an SCP and a switch over real INAP, drives SIP phones, and checks
that a SIN proxy (RFC 3976) and SPIRITS (RFC 3910) give the outcomes that the PSTN gives.

Exit status: 0 all is well, 1 a check failed, 2 wrong usage or set-up, 130 interrupted.`,
		Example: `  sinlab run                            # the suite, against the built-in proxy and SCP
  sinlab call 16305551212 18005551212   # one call, as a ladder
  sinlab init lab                       # the files with which to test your own device
  sinlab completion bash --help         # how to make Tab complete flags and values`,
		Version:       describeVersion(),
		SilenceErrors: true,
		SilenceUsage:  true,
	}
	root.SetFlagErrorFunc(func(command *cobra.Command, err error) error {
		return fmt.Errorf("%w; see '%s --help'", err, command.CommandPath())
	})
	root.AddCommand(
		newRunCommand(),
		newListCommand(),
		newTableCommand(),
		newCallCommand(),
		newSCPCommand(),
		newProxyCommand(),
		newSSFCommand(),
		newWatchCommand(),
		newMappingCommand(),
		newInitCommand(),
		newDiffCommand(),
		newCheckCommand(),
		newMutantsCommand(),
		newExploreCommand(),
		newLoadCommand(),
		newDecodeCommand(),
	)
	root.SetHelpCommand(newHelpCommand())
	explainUsage(root)
	addCompletions(root)
	return root
}
