package sipstack

import (
	"cmp"
	"crypto/tls"
	"net"
	"net/netip"
	"sync"
)

// What a user agent needs to face a server that is not ours.

// InterfaceTowards returns this host's address on the way to a peer. With no route it
// returns the unspecified address, and the first request reports the trouble.
func InterfaceTowards(peer Addr) netip.Addr {
	// Connecting a UDP socket sends nothing, and makes the kernel choose the interface.
	conn, err := net.DialUDP("udp", nil, net.UDPAddrFromAddrPort(peer.AddrPort))
	if err != nil {
		return netip.IPv4Unspecified()
	}
	defer conn.Close()
	return conn.LocalAddr().(*net.UDPAddr).AddrPort().Addr().Unmap()
}

var clientCertificate = sync.OnceValues(func() (*tls.Config, error) { return SelfSigned() })

// ClientTLS adds a certificate to a configuration that has only roots, or is nil. A user
// agent needs one to listen, though its server will usually answer over the agent's own connection.
func ClientTLS(trusted *tls.Config) (*tls.Config, error) {
	own, err := clientCertificate()
	if err != nil {
		return nil, err
	}
	config := cmp.Or(trusted, &tls.Config{}).Clone()
	config.Certificates = own.Certificates
	return config, nil
}
