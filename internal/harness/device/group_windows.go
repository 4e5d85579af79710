package device

import (
	"os/exec"
	"syscall"
	"unsafe"

	"golang.org/x/sys/windows"
)

// group is a console process group inside a job, which ends with its last handle and so with sinlab.
type group struct {
	id           uint32
	job, process windows.Handle
}

func startGroup(cmd *exec.Cmd) (g group, err error) {
	if g.job, err = windows.CreateJobObject(nil, nil); err != nil {
		return g, err
	}
	defer func() {
		if err != nil {
			g.kill()
		}
	}()
	var limits windows.JOBOBJECT_EXTENDED_LIMIT_INFORMATION
	limits.BasicLimitInformation.LimitFlags = windows.JOB_OBJECT_LIMIT_KILL_ON_JOB_CLOSE
	_, err = windows.SetInformationJobObject(g.job, windows.JobObjectExtendedLimitInformation, uintptr(unsafe.Pointer(&limits)), uint32(unsafe.Sizeof(limits)))
	if err != nil {
		return g, err
	}
	cmd.SysProcAttr = &syscall.SysProcAttr{CreationFlags: windows.CREATE_NEW_PROCESS_GROUP}
	if err = cmd.Start(); err != nil {
		return g, err
	}
	g.id = uint32(cmd.Process.Pid)
	if g.process, err = windows.OpenProcess(windows.PROCESS_SET_QUOTA|windows.PROCESS_TERMINATE|windows.SYNCHRONIZE, false, g.id); err == nil {
		err = windows.AssignProcessToJobObject(g.job, g.process)
	}
	if err != nil {
		_ = cmd.Process.Kill() // the first error is the one to report
		_ = cmd.Wait()
	}
	return g, err
}

func (g group) terminate() {
	_ = windows.GenerateConsoleCtrlEvent(windows.CTRL_BREAK_EVENT, g.id) // without a console, kill does the work
}

func (g group) alive() bool {
	state, _ := windows.WaitForSingleObject(g.process, 0)
	return state == uint32(windows.WAIT_TIMEOUT)
}

func (g group) kill() {
	_ = windows.CloseHandle(g.job)
	_ = windows.CloseHandle(g.process)
}
