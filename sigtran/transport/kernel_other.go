//go:build !linux

package transport

import (
	"context"
	"errors"
)

// KernelSCTP reports whether sctp:// uses the kernel's SCTP, which it does only on Linux.
func KernelSCTP() bool { return false }

func listenKernel(Address) (Listener, error) { return nil, errors.ErrUnsupported }

func dialKernel(context.Context, Address) (Conn, error) { return nil, errors.ErrUnsupported }
