package transport

import (
	"encoding/binary"
	"errors"
	"net/netip"
	"unsafe"

	"github.com/ishidawataru/sctp"
	"golang.org/x/sys/unix"
)

// The layout of struct sctp_sndrcvinfo, RFC 6458 §5.3.2.
const (
	sndRcvInfoSize = 32
	ppidOffset     = 8
)

// rtoInfo is struct sctp_rtoinfo, RFC 6458 §8.1.1.
type rtoInfo struct{ _, initial, max, min uint32 }

// status is struct sctp_status, RFC 6458 §8.2.1.
type status struct {
	_, _, _          int32
	_, _, _, streams uint16
	_                [160]byte
}

func setOption[T any](fd, option int, value T) error {
	encoded, err := binary.Append(nil, binary.NativeEndian, value)
	if err != nil {
		return err
	}
	return unix.SetsockoptString(fd, unix.IPPROTO_SCTP, option, string(encoded))
}

func getStatus(fd int) (s status, err error) {
	size := uint32(unsafe.Sizeof(s))
	_, _, errno := unix.Syscall6(unix.SYS_GETSOCKOPT, uintptr(fd), unix.IPPROTO_SCTP, sctp.SCTP_STATUS,
		uintptr(unsafe.Pointer(&s)), uintptr(unsafe.Pointer(&size)), 0)
	if errno != 0 {
		return s, errno
	}
	return s, nil
}

type kernelConn struct {
	*kernelSocket
	endpoints
	// sendInfo holds the control message for each granted stream.
	sendInfo [][]byte
}

func newKernelConn(s *kernelSocket, remote netip.AddrPort) (Conn, error) {
	c := &kernelConn{kernelSocket: s, endpoints: endpoints{remote: remote}}
	err := s.control(func(fd int) error {
		status, err := getStatus(fd)
		if err != nil {
			return err
		}
		for stream := range status.streams {
			c.sendInfo = append(c.sendInfo, sendInfo(stream))
		}
		local, err := unix.Getsockname(fd)
		c.local = addrPort(local)
		return err
	})
	if err != nil {
		s.Close()
		return nil, err
	}
	return c, nil
}

func sendInfo(stream uint16) []byte {
	control := make([]byte, unix.CmsgSpace(sndRcvInfoSize))
	header := (*unix.Cmsghdr)(unsafe.Pointer(&control[0]))
	header.Level, header.Type = unix.IPPROTO_SCTP, sctp.SCTP_CMSG_SNDRCV
	header.SetLen(unix.CmsgLen(sndRcvInfoSize))
	info := control[unix.CmsgLen(0):]
	binary.NativeEndian.PutUint16(info, stream)
	// The kernel copies the identifier to the wire as it is.
	binary.BigEndian.PutUint32(info[ppidOffset:], ppidM3UA)
	return control
}

func (c *kernelConn) Streams() int { return len(c.sendInfo) }

func (c *kernelConn) Send(batch ...Message) error {
	for _, m := range batch {
		if err := checkStream(m, c.Streams()); err != nil {
			return err
		}
	}
	return c.await(c.raw.Write, func(fd int) error {
		for ; len(batch) > 0; batch = batch[1:] {
			flags := unix.MSG_NOSIGNAL
			if len(batch) > 1 {
				flags |= unix.MSG_MORE // bundles the batch into few packets
			}
			if err := unix.Sendmsg(fd, batch[0].Data, c.sendInfo[batch[0].Stream], nil, flags); err != nil {
				return err
			}
		}
		return nil
	})
}

func (c *kernelConn) Receive(handle func(Message)) error {
	buffer, control := make([]byte, MaxMessageSize), make([]byte, unix.CmsgSpace(sndRcvInfoSize))
	var filled, n, controlSize, flags int
	receive := func(fd int) (err error) {
		n, controlSize, flags, _, err = unix.Recvmsg(fd, buffer[filled:], control, 0)
		return err
	}
	for {
		err := c.await(c.raw.Read, receive)
		switch {
		case errors.Is(err, unix.ECONNRESET):
			return errPeerAborted
		case errors.Is(err, unix.ENOTCONN), err == nil && n == 0:
			return errPeerClosed
		case err != nil:
			return err
		}
		filled += n
		if flags&unix.MSG_EOR == 0 {
			if filled == len(buffer) {
				return errTooLong
			}
			continue
		}
		m := Message{Data: buffer[:filled]}
		if controlSize >= unix.CmsgLen(sndRcvInfoSize) {
			m.Stream = binary.NativeEndian.Uint16(control[unix.CmsgLen(0):])
		}
		handle(m)
		filled = 0
	}
}

func (c *kernelConn) Abort() {
	// This fails only if the socket is already closed.
	_ = c.control(func(fd int) error {
		return unix.SetsockoptLinger(fd, unix.SOL_SOCKET, unix.SO_LINGER, &unix.Linger{Onoff: 1})
	})
	c.Close()
}
