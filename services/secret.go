package services

import (
	"crypto/subtle"
	"fmt"
)

// Secret is a PIN, or keys that may be one. It prints, logs and marshals as a
// mask; only a conversion to string reveals it.
type Secret string

const mask = "[hidden]"

// Format writes the mask, whatever the verb.
func (Secret) Format(f fmt.State, _ rune) { fmt.Fprint(f, mask) }

// MarshalText returns the mask, for slog and for encoders.
func (Secret) MarshalText() ([]byte, error) { return []byte(mask), nil }

func (s Secret) equal(other Secret) bool {
	return subtle.ConstantTimeCompare([]byte(s), []byte(other)) == 1
}
