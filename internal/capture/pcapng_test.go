package capture_test

import (
	"bytes"
	"encoding/binary"
	"slices"
	"strings"
	"testing"

	"github.com/sinlab/sinlab/internal/capture"
)

func TestPcapngIsReadInBoundedMemory(t *testing.T) {
	words := func(values ...uint32) []byte { return must(binary.Append(nil, binary.LittleEndian, values)) }
	block := func(kind uint32, body ...[]byte) []byte {
		length := uint32(12 + len(slices.Concat(body...)))
		return slices.Concat(words(kind, length), slices.Concat(body...), words(length))
	}
	var (
		section = block(0x0a0d0d0a, words(0x1a2b3c4d, 1, 0, 0))
		link    = block(1, words(1, 0))
		frame   = block(6, words(0, 0, 0, 1000, 1000), make([]byte, 1000))
		names   = block(4, words(1|1004<<16, 0), bytes.Repeat([]byte("a"), 999), make([]byte, 5))
	)
	for name, c := range map[string]struct {
		start, repeated []byte
		refused         bool
	}{
		"a frame of 4 GB":         {words(6, 0xfffffff0, 0, 0, 0, 0xffffff00, 0xffffff00), []byte{0}, true},
		"endless interfaces":      {nil, link, true},
		"names among the frames":  {nil, slices.Concat(bytes.Repeat(names, 20), frame), true},
		"many frames":             {nil, frame, false},
		"many sections of frames": {nil, slices.Concat(section, link, names, frame), false},
	} {
		file := bytes.NewReader(slices.Concat(section, link, c.start, bytes.Repeat(c.repeated, 10<<20/len(c.repeated))))
		_, err := capture.Read(file, func(capture.Found) error { return nil })
		if c.refused && (err == nil || !strings.Contains(err.Error(), "larger than 4 MiB") || file.Len() < 5<<20) || !c.refused && err != nil {
			t.Errorf("%s: %v, with %d octets unread", name, err, file.Len())
		}
	}
}
