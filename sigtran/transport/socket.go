package transport

import (
	"fmt"
	"net"
	"net/netip"

	"github.com/sinlab/sinlab/internal/fastio"
)

// socketBuffer lets a socket ride out a burst; the system may grant less.
const socketBuffer = 4 << 20

// socket carries the packets of userland SCTP.
type socket interface {
	// read returns a packet's length and its sender, whose port is 0 on a raw socket.
	read(b []byte) (int, netip.AddrPort, error)
	write(b []byte, to netip.AddrPort) error
	localAddr() netip.AddrPort
	close()
}

type udpSocket struct {
	conn      *net.UDPConn
	datagrams fastio.Datagrams
}

func listenUDP(at netip.AddrPort) (socket, error) {
	conn, err := net.ListenUDP(network("udp", at.Addr()), net.UDPAddrFromAddrPort(at))
	return newUDPSocket(conn, err)
}

// dialUDP connects the socket, so that the peer's host can tell us that nothing listens.
func dialUDP(local, remote netip.AddrPort) (socket, error) {
	conn, err := net.DialUDP(network("udp", remote.Addr()), net.UDPAddrFromAddrPort(local), net.UDPAddrFromAddrPort(remote))
	return newUDPSocket(conn, err)
}

func newUDPSocket(conn *net.UDPConn, err error) (socket, error) {
	if err != nil {
		return nil, cause(err)
	}
	_ = conn.SetReadBuffer(socketBuffer)
	return udpSocket{conn, fastio.DatagramsOf(conn)}, nil
}

func (s udpSocket) read(b []byte) (int, netip.AddrPort, error) {
	n, from, err := s.datagrams.ReadFromUDPAddrPort(b)
	return n, unmapped(from), err
}

func (s udpSocket) write(b []byte, to netip.AddrPort) error {
	_, err := s.datagrams.WriteToUDPAddrPort(b, to)
	return err
}

func (s udpSocket) localAddr() netip.AddrPort {
	return unmapped(s.conn.LocalAddr().(*net.UDPAddr).AddrPort())
}

func (s udpSocket) close() { s.conn.Close() }

// rawSocket sees every SCTP packet for its address. Nothing in a kernel without
// SCTP keeps track of SCTP ports, so it holds the UDP port of the same number:
// that picks a free port, and keeps two programs off the same one.
type rawSocket struct {
	conn        *net.IPConn
	reservation socket
}

func listenRaw(at netip.AddrPort) (socket, error) { return openRaw(listenUDP(at)) }

func dialRaw(local, remote netip.AddrPort) (socket, error) { return openRaw(dialUDP(local, remote)) }

func probeRaw() error {
	s, err := listenRaw(netip.AddrPortFrom(netip.AddrFrom4([4]byte{127, 0, 0, 1}), 0))
	if err == nil {
		s.close()
	}
	return err
}

func openRaw(reservation socket, err error) (socket, error) {
	if err != nil {
		return nil, err
	}
	ip := reservation.localAddr().Addr()
	conn, err := net.ListenIP(network("ip", ip)+":132", ipAddr(ip))
	if err != nil {
		reservation.close()
		return nil, fmt.Errorf("the kernel has no SCTP, and a raw socket was refused (%w): "+
			"load the kernel's sctp module, run with CAP_NET_RAW, or use sctp+udp:// or tcp://", cause(err))
	}
	_ = conn.SetReadBuffer(socketBuffer)
	return rawSocket{conn, reservation}, nil
}

func ipAddr(ip netip.Addr) *net.IPAddr { return &net.IPAddr{IP: ip.AsSlice(), Zone: ip.Zone()} }

func (s rawSocket) read(b []byte) (int, netip.AddrPort, error) {
	n, from, err := s.conn.ReadFromIP(b)
	if err != nil {
		return 0, netip.AddrPort{}, err
	}
	ip, _ := netip.AddrFromSlice(from.IP)
	return n, netip.AddrPortFrom(ip.Unmap().WithZone(from.Zone), 0), nil
}

func (s rawSocket) write(b []byte, to netip.AddrPort) error {
	_, err := s.conn.WriteToIP(b, ipAddr(to.Addr()))
	return err
}

func (s rawSocket) localAddr() netip.AddrPort { return s.reservation.localAddr() }

func (s rawSocket) close() {
	s.conn.Close()
	s.reservation.close()
}
