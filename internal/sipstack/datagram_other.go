//go:build !linux

package sipstack

import "net"

func datagramsOf(conn *net.UDPConn, _ bool) datagramIO { return conn }
