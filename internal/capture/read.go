package capture

import (
	"bufio"
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"slices"
	"time"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"
	"github.com/gopacket/gopacket/pcapgo"
)

// Found is a message in a capture, or the news that one was lost.
type Found struct {
	Frame int // counted from 1: the one that completed the message
	Record
	Err error // if not nil, there is no payload
}

const (
	magicPcapng = "\x0a\x0d\x0d\x0a"
	magicGzip   = "\x1f\x8b"
)

var pcapMagics = []string{"\xa1\xb2\xc3\xd4", "\xd4\xc3\xb2\xa1", "\xa1\xb2\x3c\x4d", "\x4d\x3c\xb2\xa1"}

// IsCapture reports whether a file that starts so is for Read.
func IsCapture(start []byte) bool {
	magic := string(start[:min(len(start), 4)])
	return magic == magicPcapng || slices.Contains(pcapMagics, magic) || bytes.HasPrefix(start, []byte(magicGzip))
}

// Read calls visit with each SIP, M3UA and M2UA message of a pcap or pcapng file,
// gzipped or not, and stops at visit's first error. It puts IP fragments, SCTP
// fragments and TCP streams together, leaves out retransmissions, and passes over
// other traffic. It returns the number of frames.
//
// It follows at most maxFlows streams, associations or fragmented packets at once,
// and forgets them all, with a report of what is lost, when one more comes.
func Read(file io.Reader, visit func(Found) error) (frames int, err error) {
	next, err := open(file)
	if err != nil {
		return 0, fmt.Errorf("not a pcap or pcapng file: %w", err)
	}
	r := reader{visit: visit}
	r.forget()
	for r.err == nil {
		data, info, link, err := next()
		if err != nil {
			if r.forget(); !errors.Is(err, io.EOF) {
				return r.frame, fmt.Errorf("the capture is damaged or cut short after frame %d: %w", r.frame, err)
			}
			break
		}
		r.frame++
		r.time = info.Timestamp
		r.link(link, data)
		if len(r.streams)+len(r.associations)+len(r.datagrams) > maxFlows || r.held > maxHeld {
			r.forget()
		}
	}
	return r.frame, r.err
}

type source func() ([]byte, gopacket.CaptureInfo, layers.LinkType, error)

func open(file io.Reader) (source, error) {
	in := bufio.NewReader(file)
	if magic, _ := in.Peek(2); string(magic) == magicGzip {
		unzipped, err := gzip.NewReader(in)
		if err != nil {
			return nil, err
		}
		in = bufio.NewReader(unzipped)
	}
	if magic, _ := in.Peek(4); string(magic) != magicPcapng {
		pcap, err := pcapgo.NewReader(in)
		if err != nil {
			return nil, err
		}
		// Some writers state a snap length that their packets exceed, and a damaged one could claim any memory.
		pcap.SetSnaplen(1 << 20)
		return func() ([]byte, gopacket.CaptureInfo, layers.LinkType, error) {
			data, info, err := pcap.ReadPacketData()
			if errors.Is(err, io.EOF) && info.CaptureLength > 0 {
				err = io.ErrUnexpectedEOF
			}
			return data, info, pcap.LinkType(), err
		}, nil
	}
	return openPcapng(in)
}

const (
	maxFlows = 1 << 16
	maxHeld  = 256 << 20
)

type reader struct {
	visit func(Found) error
	err   error
	frame int
	time  time.Time

	datagrams    map[datagramKey]*datagram
	associations map[associationKey]*association
	streams      map[flow]*stream
	held         int // octets kept for messages that are not whole yet
}

func (r *reader) found(f flow, kind Kind, stream uint16, payload []byte) {
	if r.err == nil {
		r.err = r.visit(Found{Frame: r.frame, Record: Record{r.time, f.source, f.destination, kind, stream, payload}})
	}
}

func (r *reader) lost(format string, args ...any) {
	if r.err == nil {
		r.err = r.visit(Found{Frame: r.frame, Record: Record{Time: r.time}, Err: fmt.Errorf(format, args...)})
	}
}

// forget delivers what was waiting behind a gap, and reports what stays unfinished.
func (r *reader) forget() {
	r.flushStreams()
	fragments := 0
	for _, a := range r.associations {
		fragments += len(a.fragments)
	}
	if fragments > 0 {
		r.lost("%d SCTP fragments never made a whole message", fragments)
	}
	r.datagrams, r.associations, r.streams = map[datagramKey]*datagram{}, map[associationKey]*association{}, map[flow]*stream{}
	r.held = 0
}
