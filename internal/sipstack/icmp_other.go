//go:build !linux

package sipstack

import (
	"net"
	"net/netip"
)

// Only Linux reports ICMP errors on unconnected sockets. Elsewhere time-outs find the dead peers.

func reportICMP(*net.UDPConn, bool) {}

func refusedPeers(*net.UDPConn) []netip.AddrPort { return nil }
