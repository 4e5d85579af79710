// Package fastio reads and writes sockets on Linux without telling Go's scheduler, which is
// safe because they never block. Package net does tell it, and on a node that idles between
// messages each call then wakes the runtime's monitor thread, at a cost above its own.
//
// Elsewhere, and for UDP on IPv6, it leaves the work to package net.
package fastio

import (
	"net"
	"net/netip"
)

// Datagrams is what a *net.UDPConn does. Writes may be concurrent, but reads may not.
type Datagrams interface {
	ReadFromUDPAddrPort([]byte) (int, netip.AddrPort, error)
	// WriteToUDPAddrPort also takes the peer of a connected socket.
	WriteToUDPAddrPort([]byte, netip.AddrPort) (int, error)
}

func plain(conn *net.UDPConn) Datagrams {
	if conn.RemoteAddr() != nil {
		return connected{conn}
	}
	return conn
}

type connected struct{ *net.UDPConn }

func (c connected) WriteToUDPAddrPort(b []byte, _ netip.AddrPort) (int, error) { return c.Write(b) }
