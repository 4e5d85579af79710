package sipstack

import (
	"encoding/binary"
	"net"
	"net/netip"

	"golang.org/x/sys/unix"
)

// reportICMP asks for the ICMP errors that an unconnected socket otherwise
// drops. If the host refuses, time-outs find the dead peers.
func reportICMP(c *net.UDPConn, ipv4 bool) {
	control(c, func(fd int) {
		if ipv4 {
			_ = unix.SetsockoptInt(fd, unix.IPPROTO_IP, unix.IP_RECVERR, 1)
		} else {
			_ = unix.SetsockoptInt(fd, unix.IPPROTO_IPV6, unix.IPV6_RECVERR, 1)
		}
	})
}

// refusedPeers empties the socket's error queue.
func refusedPeers(c *net.UDPConn) (peers []netip.AddrPort) {
	control(c, func(fd int) {
		var payload [1]byte
		var oob [128]byte
		for {
			_, n, _, to, err := unix.Recvmsg(fd, payload[:], oob[:], unix.MSG_ERRQUEUE|unix.MSG_DONTWAIT)
			if err != nil {
				return
			}
			if n < unix.SizeofCmsghdr || !meansUnreachable(oob[:n]) {
				continue
			}
			switch to := to.(type) {
			case *unix.SockaddrInet4:
				peers = append(peers, netip.AddrPortFrom(netip.AddrFrom4(to.Addr), uint16(to.Port)))
			case *unix.SockaddrInet6:
				peers = append(peers, netip.AddrPortFrom(netip.AddrFrom16(to.Addr), uint16(to.Port)))
			}
		}
	})
	return peers
}

// meansUnreachable tells a dead peer from, say, a smaller path MTU. The control
// message is a sock_extended_err, which starts with the errno.
func meansUnreachable(oob []byte) bool {
	_, data, _, err := unix.ParseOneSocketControlMessage(oob)
	if err != nil || len(data) < 4 {
		return false
	}
	errno := unix.Errno(binary.NativeEndian.Uint32(data))
	return errno == unix.ECONNREFUSED || errno == unix.EHOSTUNREACH || errno == unix.ENETUNREACH
}

func control(c *net.UDPConn, f func(fd int)) {
	if raw, err := c.SyscallConn(); err == nil {
		_ = raw.Control(func(fd uintptr) { f(int(fd)) }) // fails only once the socket is closed
	}
}
