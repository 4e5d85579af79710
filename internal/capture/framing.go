package capture

import (
	"bytes"
	"encoding/binary"
	"regexp"
	"strconv"
)

var (
	sipStartLine  = regexp.MustCompile(`(?i)\A[\r\n]*(SIP/2\.0 \d{3}|[-.!%*_+'~\w]+ [^ \r\n]+ SIP/2\.0\r?\n)`)
	sipPrefix     = regexp.MustCompile(`\A[ -~]*\r?\z`)
	sipHeadEnd    = regexp.MustCompile(`\n\r?\n`)
	contentLength = regexp.MustCompile(`(?im)^(?:content-length|l)[ \t]*:\s*(\d+)`)
)

// IsSIP reports whether b starts with a SIP request or status line.
func IsSIP(b []byte) bool { return sipStartLine.Match(b) }

const sigtranHeaderSize = 8

// isSIGTRAN reports whether b starts with the common header of M3UA and M2UA.
func isSIGTRAN(b []byte) bool {
	const lastClass = 10
	if len(b) < sigtranHeaderSize || b[0] != 1 || b[1] != 0 || b[2] > lastClass {
		return false
	}
	length := binary.BigEndian.Uint32(b[4:])
	return length >= sigtranHeaderSize && length <= MaxPayload
}

// Sizes that are none.
const needMore, notAMessage = 0, -1

// nextMessage finds the message that a stream starts with: so many octets of
// keep-alives, then its size, which may be more than has come.
func nextMessage(b []byte) (kind Kind, skip, size int) {
	if isSIGTRAN(b) {
		return M3UA, 0, int(binary.BigEndian.Uint32(b[4:]))
	}
	if b[0] == 1 && len(b) < sigtranHeaderSize {
		return M3UA, 0, needMore
	}
	text := bytes.TrimLeft(b, "\r\n")
	skip = len(b) - len(text)
	if !IsSIP(text) {
		if len(text) < MaxPayload && sipPrefix.Match(text) {
			return SIPOverTCP, skip, needMore
		}
		return 0, 0, notAMessage
	}
	end := sipHeadEnd.FindIndex(text)
	if end == nil {
		if len(text) > MaxPayload {
			return 0, 0, notAMessage
		}
		return SIPOverTCP, skip, needMore
	}
	size = end[1]
	if match := contentLength.FindSubmatch(text[:size]); match != nil {
		body, err := strconv.Atoi(string(match[1]))
		if err != nil || body > MaxPayload-size {
			return 0, 0, notAMessage
		}
		size += body
	}
	return SIPOverTCP, skip, size
}
