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

// holdForks keeps this process from forking until the function that it returns is called.
func holdForks() (release func()) {
	syscall.ForkLock.RLock()
	return syscall.ForkLock.RUnlock
}
