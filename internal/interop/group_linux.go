package interop

import (
	"os/exec"
	"syscall"
)

// cancelAsGroup makes the end of a command's context kill all that the command has forked.
func cancelAsGroup(command *exec.Cmd) {
	command.SysProcAttr = &syscall.SysProcAttr{Setpgid: true, Pdeathsig: syscall.SIGTERM}
	command.Cancel = func() error { return syscall.Kill(-command.Process.Pid, syscall.SIGKILL) }
}
