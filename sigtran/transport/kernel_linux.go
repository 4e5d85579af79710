package transport

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"os"
	"slices"
	"sync"
	"sync/atomic"
	"syscall"
	"time"

	"github.com/ishidawataru/sctp"
	"golang.org/x/sys/unix"
)

// KernelSCTP reports whether sctp:// uses the kernel's SCTP, which it does only on Linux.
func KernelSCTP() bool { return kernelSCTP() }

// Only a kernel that denies knowing SCTP may be bypassed with a raw socket:
// one that knows it would abort our associations.
var kernelSCTP = sync.OnceValue(func() bool {
	fd, err := unix.Socket(unix.AF_INET, unix.SOCK_STREAM|unix.SOCK_CLOEXEC, unix.IPPROTO_SCTP)
	if err == nil {
		unix.Close(fd)
	}
	return err == nil || errors.Is(err, unix.EMFILE) || errors.Is(err, unix.ENFILE)
})

// kernelSocket is a non-blocking SCTP socket in Go's poller. The sctp package's
// own sockets block a thread, and its option calls pass stack addresses as plain
// integers, so only its address lists and constants are used.
type kernelSocket struct {
	file   *os.File
	raw    syscall.RawConn
	closed atomic.Bool
}

func adopt(fd int) *kernelSocket {
	s := &kernelSocket{file: os.NewFile(uintptr(fd), "sctp")}
	s.raw, _ = s.file.SyscallConn() // fails only for a nil file
	return s
}

func (s *kernelSocket) Close() {
	s.closed.Store(true)
	s.file.Close()
}

func (s *kernelSocket) control(f func(fd int) error) (err error) {
	if closed := s.raw.Control(func(fd uintptr) { err = f(int(fd)) }); closed != nil {
		return net.ErrClosed
	}
	return err
}

// await calls f, through the poller's Read or Write, until it no longer would block.
func (s *kernelSocket) await(poll func(func(uintptr) bool) error, f func(fd int) error) (err error) {
	pollErr := poll(func(fd uintptr) bool {
		for err = f(int(fd)); errors.Is(err, unix.EINTR); {
			err = f(int(fd))
		}
		return !errors.Is(err, unix.EAGAIN)
	})
	switch {
	case pollErr != nil && s.closed.Load():
		return net.ErrClosed
	case pollErr != nil:
		return pollErr
	}
	return err
}

func sctpAddr(ips []netip.Addr, port uint16) *sctp.SCTPAddr {
	a := &sctp.SCTPAddr{Port: int(port)}
	for _, ip := range ips {
		a.IPAddrs = append(a.IPAddrs, *ipAddr(ip))
	}
	return a
}

// openKernel makes a socket that can reach the peer's addresses, bound to our own if any are given.
func openKernel(own []netip.Addr, port uint16, peer []netip.Addr) (*kernelSocket, error) {
	family, unspecified := unix.AF_INET, netip.IPv4Unspecified()
	if slices.ContainsFunc(slices.Concat(own, peer), netip.Addr.Is6) {
		family, unspecified = unix.AF_INET6, netip.IPv6Unspecified()
	}
	if len(own) == 0 && port != 0 {
		own = []netip.Addr{unspecified}
	}
	fd, err := unix.Socket(family, unix.SOCK_STREAM|unix.SOCK_NONBLOCK|unix.SOCK_CLOEXEC, unix.IPPROTO_SCTP)
	if err != nil {
		return nil, err
	}
	// Accepted sockets inherit all of these.
	err = errors.Join(
		unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_REUSEADDR, 1),
		unix.SetsockoptInt(fd, unix.IPPROTO_SCTP, sctp.SCTP_NODELAY, 1),
		setOption(fd, sctp.SCTP_INITMSG, sctp.InitMsg{NumOstreams: outboundStreams, MaxInstreams: inboundStreams, MaxInitTimeout: rtoMax}),
		setOption(fd, sctp.SCTP_EVENTS, sctp.EventSubscribe{DataIO: 1}),
		// Under the kernel's 1 to 60 s, a failed path would stall calls for longer than their timers run.
		setOption(fd, sctp.SCTP_RTOINFO, rtoInfo{initial: rtoMax, max: rtoMax, min: rtoMin}),
	)
	if err == nil && len(own) > 0 {
		err = setOption(fd, sctp.SCTP_SOCKOPT_BINDX_ADD, sctpAddr(own, port).ToRawSockAddrBuf())
	}
	if err != nil {
		unix.Close(fd)
		return nil, err
	}
	return adopt(fd), nil
}

func addrPort(sa unix.Sockaddr) netip.AddrPort {
	switch sa := sa.(type) {
	case *unix.SockaddrInet4:
		return netip.AddrPortFrom(netip.AddrFrom4(sa.Addr), uint16(sa.Port))
	case *unix.SockaddrInet6:
		return netip.AddrPortFrom(netip.AddrFrom16(sa.Addr).Unmap(), uint16(sa.Port))
	}
	return netip.AddrPort{}
}

type kernelListener struct {
	*kernelSocket
	address Address
}

func listenKernel(a Address) (Listener, error) {
	ips, err := resolve(context.Background(), a.Hosts)
	if err != nil {
		return nil, err
	}
	s, err := openKernel(ips, a.Port, nil)
	if err != nil {
		return nil, err
	}
	err = s.control(func(fd int) error {
		if err := unix.Listen(fd, unix.SOMAXCONN); err != nil {
			return err
		}
		bound, err := unix.Getsockname(fd)
		a.Port = addrPort(bound).Port()
		return err
	})
	if err != nil {
		s.Close()
		return nil, err
	}
	return &kernelListener{s, a}, nil
}

func (l *kernelListener) Address() Address { return l.address }

func (l *kernelListener) Accept() (Conn, error) {
	for {
		var accepted int
		var peer unix.Sockaddr
		err := l.await(l.raw.Read, func(fd int) (err error) {
			accepted, peer, err = unix.Accept4(fd, unix.SOCK_NONBLOCK|unix.SOCK_CLOEXEC)
			return err
		})
		if err != nil {
			return nil, err
		}
		// An association that ended while it waited is no fault of the listener.
		if c, err := newKernelConn(adopt(accepted), addrPort(peer)); err == nil {
			return c, nil
		}
	}
}

func dialKernel(ctx context.Context, a Address) (Conn, error) {
	ips, err := resolve(ctx, slices.Concat(a.Hosts, a.LocalHosts))
	if err != nil {
		return nil, err
	}
	peer, own := ips[:len(a.Hosts)], ips[len(a.Hosts):]
	s, err := openKernel(own, a.LocalPort, peer)
	if err != nil {
		return nil, err
	}
	stop := context.AfterFunc(ctx, func() { _ = s.file.SetWriteDeadline(time.Unix(1, 0)) })
	primary, err := s.connect(sctpAddr(peer, a.Port))
	if !stop() {
		err = fmt.Errorf("no answer: %w", ctx.Err())
	}
	if err != nil {
		s.Close()
		return nil, err
	}
	return newKernelConn(s, primary)
}

func (s *kernelSocket) connect(to *sctp.SCTPAddr) (primary netip.AddrPort, err error) {
	err = s.control(func(fd int) error { return setOption(fd, sctp.SCTP_SOCKOPT_CONNECTX, to.ToRawSockAddrBuf()) })
	if err != nil && !errors.Is(err, unix.EINPROGRESS) {
		return primary, err
	}
	err = s.await(s.raw.Write, func(fd int) error {
		if code, err := unix.GetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_ERROR); err != nil {
			return err
		} else if code != 0 {
			return unix.Errno(code)
		}
		peer, err := unix.Getpeername(fd)
		if errors.Is(err, unix.ENOTCONN) {
			return unix.EAGAIN
		}
		primary = addrPort(peer)
		return err
	})
	return primary, err
}
