package fastio

import (
	"encoding/binary"
	"net"
	"net/netip"
	"sync"
	"syscall"
	"unsafe"

	"golang.org/x/sys/unix"
)

type rawDatagrams struct {
	conn          syscall.RawConn
	reads, writes transfer
	writing       sync.Mutex
	connected     bool
}

// transfer is one direction's system call. It is made once, so that a datagram allocates nothing.
type transfer struct {
	attempt func(fd uintptr) (done bool)
	data    []byte
	peer    unix.RawSockaddrInet4
	size    uint32 // of peer
	n       uintptr
	errno   syscall.Errno
}

// DatagramsOf wraps a socket.
func DatagramsOf(conn *net.UDPConn) Datagrams {
	raw, err := conn.SyscallConn()
	if err != nil || !conn.LocalAddr().(*net.UDPAddr).AddrPort().Addr().Is4() {
		return plain(conn)
	}
	d := &rawDatagrams{conn: raw, connected: conn.RemoteAddr() != nil}
	r, w := &d.reads, &d.writes
	r.attempt = func(fd uintptr) bool {
		r.size = unix.SizeofSockaddrInet4
		r.n, _, r.errno = syscall.RawSyscall6(unix.SYS_RECVFROM, fd, uintptr(unsafe.Pointer(unsafe.SliceData(r.data))), uintptr(len(r.data)), 0,
			uintptr(unsafe.Pointer(&r.peer)), uintptr(unsafe.Pointer(&r.size)))
		return r.errno != unix.EAGAIN
	}
	w.attempt = func(fd uintptr) bool {
		to, size := &w.peer, uintptr(unix.SizeofSockaddrInet4)
		if d.connected {
			to, size = nil, 0
		}
		w.n, _, w.errno = syscall.RawSyscall6(unix.SYS_SENDTO, fd, uintptr(unsafe.Pointer(unsafe.SliceData(w.data))), uintptr(len(w.data)), 0,
			uintptr(unsafe.Pointer(to)), size)
		return w.errno != unix.EAGAIN
	}
	return d
}

// port is the peer's, in network order.
func (t *transfer) port() []byte { return (*[2]byte)(unsafe.Pointer(&t.peer.Port))[:] }

func (t *transfer) run(poll func(func(uintptr) bool) error, data []byte) (int, error) {
	t.data = data
	if err := poll(t.attempt); err != nil {
		return 0, err
	}
	if t.errno != 0 {
		return 0, t.errno
	}
	return int(t.n), nil
}

func (d *rawDatagrams) ReadFromUDPAddrPort(b []byte) (int, netip.AddrPort, error) {
	t := &d.reads
	n, err := t.run(d.conn.Read, b)
	return n, netip.AddrPortFrom(netip.AddrFrom4(t.peer.Addr), binary.BigEndian.Uint16(t.port())), err
}

func (d *rawDatagrams) WriteToUDPAddrPort(b []byte, to netip.AddrPort) (int, error) {
	if !to.Addr().Is4() {
		return 0, unix.EAFNOSUPPORT
	}
	d.writing.Lock()
	defer d.writing.Unlock()
	t := &d.writes
	t.peer.Family, t.peer.Addr = unix.AF_INET, to.Addr().As4()
	binary.BigEndian.PutUint16(t.port(), to.Port())
	return t.run(d.conn.Write, b)
}
