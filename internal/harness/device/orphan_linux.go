package device

import "syscall"

// endWithParent stops the device even if sinlab is killed.
func endWithParent(attributes *syscall.SysProcAttr) { attributes.Pdeathsig = syscall.SIGTERM }
