package decode

import (
	"bufio"
	"bytes"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"

	"github.com/sinlab/sinlab/internal/capture"
)

// MaxFileSize bounds a file that is not a capture. A capture is read as a stream.
const MaxFileSize = 16 << 20

// ParseHex reads octets in hexadecimal. White space, colons or commas may part them,
// and each group may start with 0x.
func ParseHex(text string) ([]byte, error) {
	var data []byte
	for group := range strings.FieldsFuncSeq(text, func(r rune) bool { return unicode.IsSpace(r) || r == ':' || r == ',' }) {
		digits := strings.TrimPrefix(strings.ToLower(group), "0x")
		if rest := strings.TrimLeft(digits, "0123456789abcdef"); rest != "" {
			r, _ := utf8.DecodeRuneInString(rest)
			return nil, fmt.Errorf("%q is not a hexadecimal digit", r)
		}
		var err error
		if data, err = hex.AppendDecode(data, []byte(digits)); err != nil {
			return nil, fmt.Errorf("a group of %d hexadecimal digits is not whole octets", len(digits))
		}
	}
	if data == nil {
		return nil, errors.New("there are no hexadecimal digits")
	}
	return data, nil
}

// Read calls visit with each message of a file, and stops at visit's first error. The
// file is a capture, a SIP message, one binary message, or hexadecimal text. The layer
// is that of messages that are not in a capture. A file with no message is an error.
func (d *Decoder) Read(file io.Reader, layer Layer, visit func(Message) error) error {
	in := bufio.NewReader(file)
	if start, _ := in.Peek(4); capture.IsCapture(start) {
		return d.readCapture(in, visit)
	}
	data, err := io.ReadAll(io.LimitReader(in, MaxFileSize+1))
	isBinary := func(r rune) bool { return r == utf8.RuneError || unicode.IsControl(r) && !unicode.IsSpace(r) }
	switch {
	case err != nil:
		return err
	case len(data) > MaxFileSize:
		return fmt.Errorf("it is not a capture, and is larger than %d MiB", MaxFileSize>>20)
	case capture.IsSIP(data):
		if !bytes.Contains(data, []byte("\r\n")) { // as an editor saves it
			data = bytes.ReplaceAll(data, []byte("\n"), []byte("\r\n"))
		}
	case !bytes.ContainsFunc(data, isBinary):
		return d.readHex(string(data), layer, visit)
	case layer == Detect && detect(data) == Detect:
		return errors.New("it is not a capture, hexadecimal text or a message")
	}
	return visit(d.Decode(layer, data))
}

// readHex takes a message from each line, but one from a whole paragraph if that is a
// message broken into lines. A comment runs from # to the end of its line.
func (d *Decoder) readHex(text string, layer Layer, visit func(Message) error) error {
	var messages, paragraph [][]byte
	number := 0
	for line := range strings.SplitSeq(strings.TrimPrefix(text, "\ufeff")+"\n", "\n") {
		number++
		if line, _, _ = strings.Cut(line, "#"); strings.TrimSpace(line) != "" {
			data, err := ParseHex(line)
			if err != nil {
				return fmt.Errorf("it is not a capture or a SIP message, and on line %d %w", number, err)
			}
			paragraph = append(paragraph, data)
			continue
		}
		if isWrapped(paragraph, layer) {
			paragraph = [][]byte{slices.Concat(paragraph...)}
		}
		messages, paragraph = append(messages, paragraph...), nil
	}
	if messages == nil {
		return errors.New("it holds no message")
	}
	for _, data := range messages {
		if err := visit(d.Decode(layer, data)); err != nil {
			return err
		}
	}
	return nil
}

func isWrapped(lines [][]byte, layer Layer) bool {
	readable := func(data []byte) bool { return new(Decoder).Decode(layer, data).Err == nil }
	return len(lines) > 1 && !readable(lines[0]) && (readable(slices.Concat(lines...)) || !slices.ContainsFunc(lines, readable))
}

var layerOfKind = map[capture.Kind]Layer{capture.SIPOverUDP: SIP, capture.SIPOverTCP: SIP, capture.M3UA: M3UA, capture.M2UA: M2UA}

func (d *Decoder) readCapture(file io.Reader, visit func(Message) error) error {
	var found bool
	frames, err := capture.Read(file, func(f capture.Found) error {
		found, d.now = true, f.Time
		w := walk{Decoder: d, link: link{f.Source, f.Destination}}
		frame := Object{{"number", Number(f.Frame)}, {"time", Text(f.Time.UTC().Format(time.RFC3339Nano))}}
		frame.addIf(f.Source.IsValid(), "source", Text(f.Source.String()))
		frame.addIf(f.Destination.IsValid(), "destination", Text(f.Destination.String()))
		w.tree.add("frame", frame)
		if w.fail(f.Err); f.Err == nil {
			w.layer(layerOfKind[f.Kind], f.Payload)
		}
		m := w.message()
		m.Frame = fmt.Sprintf("%d %s", f.Frame, f.Time.UTC().Format("15:04:05.000000"))
		if f.Source.IsValid() {
			m.Frame += fmt.Sprintf(" %v → %v", f.Source, f.Destination)
		}
		return visit(m)
	})
	if err == nil && !found {
		return fmt.Errorf("none of its %d frames holds SIP, M3UA or M2UA", frames)
	}
	return err
}
