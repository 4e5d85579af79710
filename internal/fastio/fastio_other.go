//go:build !linux

package fastio

import (
	"io"
	"net"
)

// StreamOf wraps a connection.
func StreamOf(conn *net.TCPConn) io.ReadWriter { return conn }

// DatagramsOf wraps a socket.
func DatagramsOf(conn *net.UDPConn) Datagrams { return plain(conn) }
