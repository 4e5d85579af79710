//go:build unix && !linux

package device

import "syscall"

// endWithParent can do nothing here: a device outlives a sinlab that is killed.
func endWithParent(*syscall.SysProcAttr) {}
