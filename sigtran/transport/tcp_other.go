//go:build !linux

package transport

import (
	"io"
	"net"
)

func streamOf(conn *net.TCPConn) io.ReadWriter { return conn }
