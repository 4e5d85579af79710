package interop

import (
	"math/rand/v2"
	"net"
	"net/netip"
	"sync/atomic"
	"testing"
)

// The ports lie below those that the kernel hands out, so that no socket on port 0 takes one.
const lowestPort, portCount = 10_000, 32_768 - 10_000

var (
	// firstPort keeps the tests of two packages apart, and portsTried those of one.
	firstPort  = rand.Int32N(portCount)
	portsTried atomic.Int32
)

// FreeAddr returns a loopback address that is free for UDP and TCP, for a program
// that cannot pick its own. No two calls return the same.
func FreeAddr(t testing.TB) netip.AddrPort {
	t.Helper()
	for range 100 {
		port := lowestPort + (firstPort+portsTried.Add(1))%portCount
		if addr := netip.AddrPortFrom(netip.AddrFrom4([4]byte{127, 0, 0, 1}), uint16(port)); isFree(addr) {
			return addr
		}
	}
	t.Fatal("no port is free")
	return netip.AddrPort{}
}

func isFree(addr netip.AddrPort) bool {
	// A child that another test forks meanwhile would keep the port bound until its exec.
	defer holdForks()()
	stream, err := net.Listen("tcp", addr.String())
	if err != nil {
		return false
	}
	defer stream.Close()
	packets, err := net.ListenPacket("udp", addr.String())
	return err == nil && packets.Close() == nil
}
