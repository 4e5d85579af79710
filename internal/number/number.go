// Package number holds telephone numbers and the patterns that select them.
package number

import (
	"fmt"
	"slices"
	"strings"
)

// MaxLength bounds a dial string. E.164 needs 15 digits; the rest is for access codes.
const MaxLength = 32

// Number is a dial string without "+" or separators: digits, and the keys * and #.
type Number string

// Parse reads a number as people type it, dropping a leading "+", spaces and
// the visual separators of RFC 3966 §5.1.1.
func Parse(text string) (Number, error) {
	trimmed := strings.TrimPrefix(strings.TrimLeft(strings.TrimSpace(text), "("), "+")
	digits := strings.Map(func(r rune) rune {
		// Word processors substitute no-break spaces and typographic dashes.
		if strings.ContainsRune(" -.()\u00a0\u202f\u2010\u2011\u2013", r) {
			return -1
		}
		return r
	}, trimmed)
	for _, r := range digits {
		if (r < '0' || r > '9') && r != '*' && r != '#' {
			return "", fmt.Errorf("%q is not a telephone number: it contains %q", text, r)
		}
	}
	if digits == "" || len(digits) > MaxLength {
		return "", fmt.Errorf("%q is not a telephone number: it needs 1 to %d digits", text, MaxLength)
	}
	return Number(digits), nil
}

// IsShortCode reports whether n is too short for E.164, so that its nature of address is unknown.
func (n Number) IsShortCode() bool { return len(n) < 7 }

// Pattern is a whole number, or a prefix followed by "*".
type Pattern string

// Prefix returns the pattern's digits, and whether more may follow them.
func (p Pattern) Prefix() (digits Number, open bool) {
	prefix, open := strings.CutSuffix(string(p), "*")
	return Number(prefix), open
}

// Matches reports whether the pattern selects n.
func (p Pattern) Matches(n Number) bool {
	prefix, open := p.Prefix()
	if open {
		return strings.HasPrefix(string(n), string(prefix))
	}
	return n == prefix
}

// Listed reports whether any of the patterns selects n.
func Listed(patterns []Pattern, n Number) bool {
	return slices.ContainsFunc(patterns, func(p Pattern) bool { return p.Matches(n) })
}
