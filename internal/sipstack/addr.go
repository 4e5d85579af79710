package sipstack

import (
	"cmp"
	"context"
	"fmt"
	"net"
	"net/netip"
	"net/url"
	"strconv"
	"strings"
	"time"

	"github.com/emiago/sipgo/sip"
)

// Transport carries SIP messages.
type Transport uint8

// The transports.
const (
	UDP Transport = iota
	TCP
	TLS
)

// String returns the name as URLs and URI parameters write it.
func (t Transport) String() string { return [...]string{"udp", "tcp", "tls"}[t] }

func (t Transport) viaName() string { return [...]string{"UDP", "TCP", "TLS"}[t] }

func (t Transport) defaultPort() int { return [...]int{5060, 5060, 5061}[t] }

func parseTransport(name string) (Transport, bool) {
	for t := UDP; t <= TLS; t++ {
		if strings.EqualFold(name, t.String()) {
			return t, true
		}
	}
	return 0, false
}

// Addr is one end of a hop.
type Addr struct {
	Transport Transport
	AddrPort  netip.AddrPort
}

// String returns the address as a URL, such as udp://127.0.0.1:5060.
func (a Addr) String() string { return a.Transport.String() + "://" + a.AddrPort.String() }

// FreePort returns the Config.Listen of a client, which takes any free port.
func FreePort(t Transport, ip netip.Addr) []string {
	return []string{Addr{t, netip.AddrPortFrom(ip, 0)}.String()}
}

// IsValid reports whether a is not the zero Addr.
func (a Addr) IsValid() bool { return a.AddrPort.IsValid() }

// URI returns the SIP URI of a user, who may be "", at the address.
func (a Addr) URI(user string) sip.Uri {
	return sipURI(user, a.AddrPort.Addr().String(), int(a.AddrPort.Port()), a.Transport)
}

func sipURI(user, host string, port int, t Transport) sip.Uri {
	uri := sip.Uri{Scheme: "sip", User: escapeUser(user), Host: host, Port: port}
	if t != UDP {
		uri.UriParams = sip.HeaderParams{{K: "transport", V: t.String()}}
	}
	return uri
}

func addrOf(t Transport, ap netip.AddrPort) Addr {
	return Addr{t, netip.AddrPortFrom(ap.Addr().Unmap(), ap.Port())}
}

// ParseURL reads a udp://, tcp:// or tls:// URL from configuration. A host name
// in it is thereby trusted, and is looked up.
func ParseURL(text string) (Addr, error) {
	u, err := url.Parse(text)
	if err != nil || u.Host == "" || u.User != nil || strings.Trim(u.Path, "/") != "" {
		return Addr{}, fmt.Errorf("%q is not a SIP URL such as udp://127.0.0.1:5060", text)
	}
	t, ok := parseTransport(u.Scheme)
	if !ok {
		return Addr{}, fmt.Errorf("the SIP URL %q must start with udp://, tcp:// or tls://", text)
	}
	port, err := strconv.ParseUint(cmp.Or(u.Port(), strconv.Itoa(t.defaultPort())), 10, 16)
	if err != nil {
		return Addr{}, fmt.Errorf("the port of the SIP URL %q must be from 0 to 65535", text)
	}
	ip, err := lookUp(cmp.Or(u.Hostname(), "localhost"))
	return Addr{t, netip.AddrPortFrom(ip, uint16(port))}, err
}

// literal reads a host that needs no look-up.
func literal(host string) (netip.Addr, bool) {
	if strings.EqualFold(host, "localhost") {
		return netip.AddrFrom4([4]byte{127, 0, 0, 1}), true
	}
	ip, err := netip.ParseAddr(strings.Trim(host, "[]"))
	return ip.Unmap(), err == nil
}

func lookUp(host string) (netip.Addr, error) {
	if ip, ok := literal(host); ok {
		return ip, nil
	}
	ctx, cancel := context.WithTimeout(context.Background(), 10*time.Second)
	defer cancel()
	ips, err := net.DefaultResolver.LookupNetIP(ctx, "ip", host)
	if err != nil {
		return netip.Addr{}, fmt.Errorf("cannot find the SIP host %q: %w", host, err)
	}
	for _, ip := range ips {
		if ip.Unmap().Is4() {
			return ip.Unmap(), nil
		}
	}
	return ips[0], nil
}

func lookUpAll(names []string) (map[string]netip.Addr, error) {
	hosts := map[string]netip.Addr{}
	for _, name := range names {
		ip, err := lookUp(name)
		if err != nil {
			return nil, err
		}
		hosts[strings.ToLower(name)] = ip
	}
	return hosts, nil
}

// Resolve returns the address that a URI names. It fails for a host name that is not
// trusted, and for UDP on a stack without a UDP socket to send from.
func (s *Stack) Resolve(uri sip.Uri) (Addr, error) {
	name, _ := Param(uri.UriParams, "transport")
	t, known := parseTransport(cmp.Or(name, "udp"))
	if !known || uri.Raw() != "" || uri.Port < 0 || uri.Port > 65535 {
		return Addr{}, fmt.Errorf("%s names no UDP, TCP or TLS address", uri.Clone())
	}
	if uri.IsEncrypted() {
		t = TLS
	}
	if t == UDP && s.listenerFor(Addr{Transport: UDP}).udp == nil {
		return Addr{}, fmt.Errorf("%s is on UDP, and nothing listens on UDP here", uri.Clone())
	}
	ip, ok := literal(uri.Host)
	if !ok {
		if ip, ok = s.hosts[strings.ToLower(uri.Host)]; !ok {
			return Addr{}, fmt.Errorf("the host %q is not trusted, so it is not looked up", uri.Host)
		}
	}
	if ip.IsUnspecified() || ip.IsMulticast() {
		return Addr{}, fmt.Errorf("%s is not the address of one host", ip)
	}
	return Addr{t, netip.AddrPortFrom(ip, uint16(cmp.Or(uri.Port, t.defaultPort())))}, nil
}

// LocalURI returns the URI of a user, who may be "", at which a peer reaches this
// stack: the one for Contact and Record-Route.
func (s *Stack) LocalURI(user string, peer Addr) sip.Uri {
	l := s.listenerFor(peer)
	return sipURI(user, s.hostTowards(l, peer), l.port, l.addr.Transport)
}

// LocalIP returns the address of the interface on which the stack faces a peer.
func (s *Stack) LocalIP(peer Addr) netip.Addr {
	return s.addrTowards(s.listenerFor(peer), peer).AddrPort.Addr()
}

// Contact returns LocalURI as a header.
func (s *Stack) Contact(user string, peer Addr) *sip.ContactHeader {
	return &sip.ContactHeader{Address: s.LocalURI(user, peer)}
}

// listenerFor prefers a listener of the peer's transport, and then of its address family.
func (s *Stack) listenerFor(peer Addr) *listener {
	best, bestScore := s.listeners[0], 0
	for _, l := range s.listeners {
		score := 0
		if l.addr.Transport == peer.Transport {
			score += 4
		}
		ours, theirs := l.addr.AddrPort.Addr(), peer.AddrPort.Addr()
		if ours.Is4() == theirs.Is4() {
			score += 2
		}
		if ours.IsUnspecified() || ours.IsLoopback() == theirs.IsLoopback() {
			score++
		}
		if score > bestScore {
			best, bestScore = l, score
		}
	}
	return best
}

func (s *Stack) hostTowards(l *listener, peer Addr) string {
	if l.host != "" {
		return l.host
	}
	return s.addrTowards(l, peer).AddrPort.Addr().String()
}

// addrTowards narrows a listener on all interfaces to the one that faces a peer.
func (s *Stack) addrTowards(l *listener, peer Addr) Addr {
	if !l.addr.AddrPort.Addr().IsUnspecified() {
		return l.addr
	}
	ip, ok := s.routes[peer.AddrPort.Addr()]
	if !ok {
		// Connecting a UDP socket asks the routing table and sends nothing.
		probe, err := net.DialUDP("udp", nil, net.UDPAddrFromAddrPort(peer.AddrPort))
		if err != nil {
			return l.addr
		}
		ip = probe.LocalAddr().(*net.UDPAddr).AddrPort().Addr().Unmap()
		probe.Close()
		if len(s.routes) >= MaxConnections {
			clear(s.routes)
		}
		s.routes[peer.AddrPort.Addr()] = ip
	}
	return Addr{l.addr.Transport, netip.AddrPortFrom(ip, l.addr.AddrPort.Port())}
}
