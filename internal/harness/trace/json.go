package trace

import (
	"encoding/json"
	"fmt"
	"io"
	"unicode"
	"unicode/utf16"
	"unicode/utf8"
)

// WriteJSON writes indented JSON in which whatever could steer a terminal is an
// escape. Package json alone leaves the C1 controls and the direction marks as they are.
func WriteJSON[T any](w io.Writer, value T) error {
	plain, err := json.MarshalIndent(value, "", "  ")
	if err != nil {
		return err
	}
	return writeEscaped(w, plain)
}

// WriteJSONLine is WriteJSON on one line.
func WriteJSONLine[T any](w io.Writer, value T) error {
	plain, err := json.Marshal(value)
	if err != nil {
		return err
	}
	return writeEscaped(w, plain)
}

func writeEscaped(w io.Writer, plain []byte) error {
	var safe []byte
	for _, r := range string(plain) {
		if r == '\n' || unicode.IsGraphic(r) {
			safe = utf8.AppendRune(safe, r)
			continue
		}
		for _, unit := range utf16.AppendRune(nil, r) {
			safe = fmt.Appendf(safe, `\u%04x`, unit)
		}
	}
	_, err := w.Write(append(safe, '\n'))
	return err
}
