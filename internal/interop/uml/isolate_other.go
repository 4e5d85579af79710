//go:build !linux

package uml

import "os/exec"

// These are never reached: Run skips where linux.uml is not installed.

func isolate(*exec.Cmd)  {}
func ownGroup(*exec.Cmd) {}
