//go:build unix

package device

import (
	"os/exec"
	"syscall"
)

// group is a process group. Being one of its own, it does not get the terminal's Ctrl-C.
type group int

func startGroup(cmd *exec.Cmd) (group, error) {
	cmd.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
	endWithParent(cmd.SysProcAttr)
	if err := cmd.Start(); err != nil {
		return 0, err
	}
	return group(cmd.Process.Pid), nil
}

func (g group) signal(signal syscall.Signal) bool { return syscall.Kill(-int(g), signal) == nil }

func (g group) terminate()  { g.signal(syscall.SIGTERM) }
func (g group) alive() bool { return g.signal(0) }
func (g group) kill()       { g.signal(syscall.SIGKILL) }
