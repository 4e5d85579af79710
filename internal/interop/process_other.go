//go:build !linux

package interop

import (
	"os"
	"os/exec"
)

// cancelAsGroup leaves it to the command to end what it has forked.
func cancelAsGroup(command *exec.Cmd) {
	command.Cancel = func() error { return command.Process.Signal(os.Interrupt) }
}

// holdForks does nothing: on macOS, opening a socket takes the same lock.
func holdForks() (release func()) { return func() {} }
