package sipstack

import (
	"errors"
	"fmt"
	"net"
	"strconv"
	"strings"

	"github.com/sinlab/sinlab/internal/fastio"
)

// listener is one socket of Config.Listen.
type listener struct {
	addr      Addr
	host      string // advertised; "" if it depends on the peer
	port      int    // advertised
	udp       *net.UDPConn
	datagrams fastio.Datagrams
	tcp       *net.TCPListener
}

func listen(url string, cfg Config) (*listener, error) {
	addr, err := ParseURL(url)
	if err != nil {
		return nil, err
	}
	if addr.Transport == TLS && (cfg.TLS == nil || len(cfg.TLS.Certificates) == 0 && cfg.TLS.GetCertificate == nil) {
		return nil, fmt.Errorf("listening on %s needs a certificate", url)
	}
	l := &listener{}
	if err := l.bind(addr); err != nil {
		return nil, fmt.Errorf("cannot listen on %s: %w", url, err)
	}
	if err := l.advertise(cfg.Advertise); err != nil {
		l.close()
		return nil, err
	}
	return l, nil
}

func (l *listener) bind(addr Addr) (err error) {
	ip, family := addr.AddrPort.Addr(), "6"
	if ip.Is4() {
		family = "4"
	}
	if addr.Transport == UDP {
		if l.udp, err = net.ListenUDP("udp"+family, net.UDPAddrFromAddrPort(addr.AddrPort)); err != nil {
			return err
		}
		_ = l.udp.SetReadBuffer(4 << 20) // for bursts; the host may grant less
		reportICMP(l.udp, ip.Is4())
		l.datagrams = fastio.DatagramsOf(l.udp)
		l.addr = addrOf(UDP, l.udp.LocalAddr().(*net.UDPAddr).AddrPort())
	} else {
		if l.tcp, err = net.ListenTCP("tcp"+family, net.TCPAddrFromAddrPort(addr.AddrPort)); err != nil {
			return err
		}
		l.addr = addrOf(addr.Transport, l.tcp.Addr().(*net.TCPAddr).AddrPort())
	}
	if l.port = int(l.addr.AddrPort.Port()); !ip.IsUnspecified() {
		l.host = ip.String()
	}
	return nil
}

func (l *listener) advertise(address string) error {
	if address == "" {
		return nil
	}
	host, port, err := net.SplitHostPort(address)
	if err != nil {
		host, port = strings.Trim(address, "[]"), strconv.Itoa(l.port)
	}
	n, err := strconv.ParseUint(port, 10, 16)
	if err != nil || n == 0 || host == "" || strings.ContainsAny(host, " /;@<>") {
		return fmt.Errorf("the advertised address %q is not a host or host:port", address)
	}
	l.host, l.port = host, int(n)
	return nil
}

func (l *listener) close() {
	if l.udp != nil {
		l.udp.Close()
	} else {
		l.tcp.Close()
	}
}

func (s *Stack) readDatagrams(l *listener) {
	buf := make([]byte, MaxMessage)
	for {
		n, source, err := l.datagrams.ReadFromUDPAddrPort(buf)
		switch {
		case errors.Is(err, net.ErrClosed):
			return
		case err != nil:
			s.collectICMP(l)
		case !isKeepAlive(buf[:n]):
			s.arrive(buf[:n], flow{addrOf(UDP, source), l})
		}
	}
}

func (s *Stack) writeDatagram(raw []byte, f flow) error {
	// A write also fails to report an ICMP error about an earlier datagram, to any peer.
	for attempt := 1; ; attempt++ {
		_, err := f.socket.datagrams.WriteToUDPAddrPort(raw, f.peer.AddrPort)
		if err == nil {
			return nil
		}
		if s.collectICMP(f.socket); attempt == 3 {
			return err
		}
	}
}

// collectICMP fails the transactions whose peers are reported unreachable (RFC 3261 §18.4).
func (s *Stack) collectICMP(l *listener) {
	for _, refused := range refusedPeers(l.udp) {
		peer := addrOf(UDP, refused)
		s.later(func() { s.unreachable(peer, fmt.Errorf("%s is unreachable", peer)) })
	}
}
