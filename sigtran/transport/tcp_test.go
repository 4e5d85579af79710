package transport

import (
	"bytes"
	"errors"
	"io"
	"slices"
	"testing"

	"pgregory.net/rapid"
)

func reframed(stream io.Reader) (messages [][]byte, err error) {
	err = reframe(stream, func(m Message) { messages = append(messages, bytes.Clone(m.Data)) })
	return messages, err
}

func TestReframingIgnoresHowTheStreamIsCut(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		var want [][]byte
		var stream []byte
		for _, size := range rapid.SliceOf(rapid.IntRange(commonHeaderSize, 300)).Draw(t, "sizes") {
			message := framed(size, rapid.Byte().Draw(t, "fill"))
			want, stream = append(want, message), append(stream, message...)
			if rapid.Bool().Draw(t, "uncounted padding") {
				stream = append(stream, make([]byte, -size&3)...)
			}
		}
		var pieces []io.Reader
		for len(stream) > 0 {
			n := rapid.IntRange(1, len(stream)).Draw(t, "cut")
			pieces, stream = append(pieces, bytes.NewReader(stream[:n])), stream[n:]
		}
		got, err := reframed(io.MultiReader(pieces...))
		if err != errPeerClosed || !slices.EqualFunc(got, want, bytes.Equal) { //nolint:errorlint // a wrapped one means a cut message
			t.Fatalf("got %x, %v; want %x", got, err, want)
		}
	})
}

func TestAStreamThatCannotBeFramedEnds(t *testing.T) {
	for stream, want := range map[string]string{
		"\x01\x00\x03\x01\x00\x00\x00\x07":     "length of 7, outside 8 to 65536",
		"\x01\x00\x03\x01\x00\x01\x00\x01":     "length of 65537",
		"GET / HTTP/1.1\r\n":                   "cannot frame the TCP stream",
		"\x01\x00\x03\x01\x00\x00\x00\x10\x00": "closed the association 9 octets into a message",
	} {
		_, err := reframed(bytes.NewReader([]byte(stream)))
		wantError(t, err, want)
	}
}

func FuzzReframe(f *testing.F) {
	f.Add(slices.Concat(framed(9, 1), []byte{0, 0, 0}, framed(8, 2)))
	f.Fuzz(func(t *testing.T, stream []byte) {
		messages, err := reframed(bytes.NewReader(stream))
		if err == nil || errors.Is(err, io.EOF) || len(bytes.Join(messages, nil)) > len(stream) {
			t.Fatalf("got %x, %v", messages, err)
		}
	})
}
