package decode_test

import (
	"bytes"
	"testing"

	"github.com/sinlab/sinlab/internal/decode"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func readAll(t *testing.T, file []byte) (messages []decode.Message) {
	t.Helper()
	if err := new(decode.Decoder).Read(bytes.NewReader(file), decode.Detect, func(m decode.Message) error {
		messages = append(messages, m)
		return nil
	}); err != nil {
		t.Fatal(err)
	}
	return messages
}
