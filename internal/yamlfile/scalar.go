package yamlfile

import (
	"slices"
	"strconv"
	"strings"
	"time"

	"go.yaml.in/yaml/v3"
)

// Text returns a single value as it was typed: YAML's guesses at its type play
// no part, so 007 keeps its zeros and NO stays a word.
func (v Value) Text() string {
	if !v.is(yaml.ScalarNode) {
		return ""
	}
	return v.node.Value
}

// As reads a single value with parse, and reports the error of parse.
func As[T any](v Value, parse func(string) (T, error)) T {
	var zero T
	if !v.is(yaml.ScalarNode) {
		return zero
	}
	parsed, err := parse(strings.TrimSpace(v.node.Value))
	if err != nil {
		v.Errorf("%v", err)
		return zero
	}
	return parsed
}

// OneOf reads one of a set of words, in any letter case.
func OneOf[T ~string](v Value, choices ...T) T {
	if !v.is(yaml.ScalarNode) {
		return ""
	}
	text := strings.TrimSpace(v.node.Value)
	if i := slices.IndexFunc(choices, func(c T) bool { return strings.EqualFold(string(c), text) }); i >= 0 {
		return choices[i]
	}
	v.Errorf("unknown value %q: %s", text, Suggest(text, choices))
	return ""
}

// Int reads a whole number in decimal, from low to high.
func (v Value) Int(low, high int) int {
	if !v.is(yaml.ScalarNode) {
		return 0
	}
	n, err := strconv.Atoi(wholeNumber(strings.TrimSpace(v.node.Value)))
	if err != nil || n < low || n > high {
		v.Errorf("%q is not a whole number from %d to %d", v.node.Value, low, high)
		return 0
	}
	return n
}

// wholeNumber drops the ".0" of a program that holds every number as a float.
func wholeNumber(text string) string {
	if digits, ok := strings.CutSuffix(text, ".0"); ok && digits != "" && isDigits(digits) {
		return digits
	}
	return text
}

func isDigits(text string) bool {
	return !strings.ContainsFunc(text, func(r rune) bool { return r < '0' || r > '9' })
}

// Bool reads true or false, also as yes or no, y or n, on or off, and 1 or 0.
func (v Value) Bool() bool {
	if !v.is(yaml.ScalarNode) {
		return false
	}
	switch strings.ToLower(strings.TrimSpace(v.node.Value)) {
	case "true", "yes", "y", "on", "1":
		return true
	case "false", "no", "n", "off", "0":
	default:
		v.Errorf("%q is neither true nor false", v.node.Value)
	}
	return false
}

// Duration reads a time with its unit, from low to high.
func (v Value) Duration(low, high time.Duration) time.Duration {
	if !v.is(yaml.ScalarNode) {
		return 0
	}
	d, err := time.ParseDuration(strings.ToLower(strings.Join(strings.Fields(v.node.Value), "")))
	switch {
	case err != nil:
		v.Errorf("%q is not a time with its unit, such as 20s or 500ms", v.node.Value)
	case d < low || d > high:
		v.Errorf("%q is not from %v to %v", v.node.Value, low, high)
	default:
		return d
	}
	return 0
}
