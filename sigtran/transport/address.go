package transport

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"net/url"
	"strconv"
	"strings"
)

// Scheme names a transport in a URL.
type Scheme string

// The transports.
const (
	SCTP        Scheme = "sctp"
	SCTPOverUDP Scheme = "sctp+udp"
	TCP         Scheme = "tcp"
)

// Address is where to listen or what to dial.
type Address struct {
	Scheme Scheme
	// Hosts are names or IP addresses; several make a multi-homed kernel SCTP endpoint.
	Hosts []string
	// Port is the UDP port for SCTPOverUDP.
	Port uint16
	// SCTPPort is the port inside UDP. Left zero, a dialler uses Port and a listener answers on any.
	SCTPPort uint16
	// LocalHosts and LocalPort fix a dialler's own end, as many STPs require.
	LocalHosts []string
	LocalPort  uint16
}

// ParseAddress reads scheme://host[,host…]:port. The query may hold
// local=host[,host…]:port and sctp-port=N. An empty host means loopback.
func ParseAddress(text string) (Address, error) {
	a, err := parseAddress(text)
	if err != nil {
		return Address{}, fmt.Errorf("SIGTRAN URL %q: %w", text, err)
	}
	return a, nil
}

// parseAddress does without url.Parse, which refuses a list of IPv6 hosts.
func parseAddress(text string) (a Address, err error) {
	scheme, rest, _ := strings.Cut(text, "://")
	a.Scheme = Scheme(strings.ToLower(scheme))
	if err := a.Scheme.check(); err != nil {
		return a, err
	}
	rest, rawQuery, _ := strings.Cut(rest, "?")
	if a.Hosts, a.Port, err = parseEnd(strings.TrimSuffix(rest, "/")); err != nil {
		return a, err
	}
	query, err := url.ParseQuery(rawQuery)
	if err != nil {
		return a, err
	}
	for name, values := range query {
		switch {
		case len(values) > 1:
			err = errors.New("given twice")
		case name == "local":
			a.LocalHosts, a.LocalPort, err = parseEnd(values[0])
		case name == "sctp-port" && a.Scheme == SCTPOverUDP:
			a.SCTPPort, err = parsePort(values[0])
		default:
			err = fmt.Errorf("unknown for %s://", a.Scheme)
		}
		if err != nil {
			return a, fmt.Errorf("parameter %q: %w", name, err)
		}
	}
	return a, nil
}

func parseEnd(text string) (hosts []string, port uint16, err error) {
	colon := strings.LastIndexByte(text, ':')
	if colon < 0 || strings.HasSuffix(text, "]") {
		return nil, 0, errors.New("want host:port, such as 127.0.0.1:2905")
	}
	if port, err = parsePort(text[colon+1:]); err != nil {
		return nil, 0, err
	}
	if colon == 0 {
		return []string{"127.0.0.1"}, port, nil
	}
	for entry := range strings.SplitSeq(text[:colon], ",") {
		host, _, err := net.SplitHostPort(entry + ":0")
		if err != nil || host == "" || strings.ContainsAny(host, "/@?&#+; ") {
			return nil, 0, fmt.Errorf("%q is not a host name or address (IPv6 goes in brackets)", entry)
		}
		hosts = append(hosts, host)
	}
	return hosts, port, nil
}

func parsePort(text string) (uint16, error) {
	port, err := strconv.ParseUint(text, 10, 16)
	if err != nil {
		return 0, fmt.Errorf("%q is not a port from 0 to 65535", text)
	}
	return uint16(port), nil
}

// String returns the address as a URL that ParseAddress reads.
func (a Address) String() string {
	text := string(a.Scheme) + "://" + formatEnd(a.Hosts, a.Port)
	var query []string
	if a.hasLocal() {
		query = append(query, "local="+strings.ReplaceAll(formatEnd(a.LocalHosts, a.LocalPort), "%", "%25"))
	}
	if a.SCTPPort != 0 {
		query = append(query, fmt.Sprint("sctp-port=", a.SCTPPort))
	}
	if len(query) > 0 {
		text += "?" + strings.Join(query, "&")
	}
	return text
}

func formatEnd(hosts []string, port uint16) string {
	entries := make([]string, len(hosts))
	for i, host := range hosts {
		entries[i] = strings.TrimSuffix(net.JoinHostPort(host, ""), ":")
	}
	return fmt.Sprint(strings.Join(entries, ","), ":", port)
}

func (s Scheme) check() error {
	if s != SCTP && s != SCTPOverUDP && s != TCP {
		return errors.New("must start with sctp://, sctp+udp:// or tcp://")
	}
	return nil
}

func (a Address) hasLocal() bool { return len(a.LocalHosts) > 0 || a.LocalPort != 0 }

func (a Address) check() error {
	if err := a.Scheme.check(); err != nil {
		return err
	}
	if len(a.Hosts) == 0 {
		return errors.New("no host")
	}
	if (len(a.Hosts) > 1 || len(a.LocalHosts) > 1) && (a.Scheme != SCTP || !KernelSCTP()) {
		return fmt.Errorf("multi-homing needs kernel SCTP, and this is %s: give one host", a.Scheme.Describe())
	}
	return nil
}

func (a Address) checkDial() error {
	if a.Port == 0 {
		return errors.New("port 0 can be listened on, but not dialled")
	}
	return a.check()
}

// resolve gives each host one address, IPv4 if it has one.
func resolve(ctx context.Context, hosts []string) ([]netip.Addr, error) {
	ips := make([]netip.Addr, len(hosts))
	for i, host := range hosts {
		if ip, err := netip.ParseAddr(host); err == nil {
			ips[i] = ip.Unmap()
			continue
		}
		found, err := net.DefaultResolver.LookupNetIP(ctx, "ip", host)
		if err != nil {
			return nil, err
		}
		for _, ip := range found {
			if ip = ip.Unmap(); !ips[i].IsValid() || ip.Is4() && !ips[i].Is4() {
				ips[i] = ip
			}
		}
	}
	return ips, nil
}

// ends resolves a single-homed address. What is not given of local stays zero.
func (a Address) ends(ctx context.Context) (local, named netip.AddrPort, err error) {
	ips, err := resolve(ctx, append(a.Hosts[:1:1], a.LocalHosts...))
	if err != nil {
		return local, named, err
	}
	ips = append(ips, netip.Addr{})
	return netip.AddrPortFrom(ips[1], a.LocalPort), netip.AddrPortFrom(ips[0], a.Port), nil
}

// network keeps a socket to the family of its address, so that 0.0.0.0 does not take IPv6 too.
func network(protocol string, ip netip.Addr) string {
	if ip.Is4() {
		return protocol + "4"
	}
	return protocol + "6"
}

func unmapped(a netip.AddrPort) netip.AddrPort { return netip.AddrPortFrom(a.Addr().Unmap(), a.Port()) }

// endpoints gives a Conn its address methods.
type endpoints struct{ local, remote netip.AddrPort }

func (e endpoints) LocalAddr() netip.AddrPort  { return e.local }
func (e endpoints) RemoteAddr() netip.AddrPort { return e.remote }
