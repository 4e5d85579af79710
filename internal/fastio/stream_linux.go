package fastio

import (
	"io"
	"net"
	"syscall"
	"unsafe"
)

type rawStream struct{ conn syscall.RawConn }

// StreamOf wraps a connection.
func StreamOf(conn *net.TCPConn) io.ReadWriter {
	raw, err := conn.SyscallConn()
	if err != nil {
		return conn
	}
	return rawStream{raw}
}

func move(poll func(func(uintptr) bool) error, call uintptr, b []byte) (int, error) {
	var n uintptr
	var errno syscall.Errno
	err := poll(func(fd uintptr) bool {
		n, _, errno = syscall.RawSyscall(call, fd, uintptr(unsafe.Pointer(unsafe.SliceData(b))), uintptr(len(b)))
		return errno != syscall.EAGAIN
	})
	switch {
	case err != nil:
		return 0, err
	case errno != 0:
		return 0, errno
	}
	return int(n), nil
}

func (s rawStream) Read(b []byte) (int, error) {
	n, err := move(s.conn.Read, syscall.SYS_READ, b)
	if n == 0 && err == nil && len(b) > 0 {
		return 0, io.EOF
	}
	return n, err
}

func (s rawStream) Write(b []byte) (written int, err error) {
	for n := 0; err == nil && written < len(b); written += n {
		n, err = move(s.conn.Write, syscall.SYS_WRITE, b[written:])
	}
	return written, err
}
