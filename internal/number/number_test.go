package number

import (
	"strings"
	"testing"
)

func TestParse(t *testing.T) {
	for text, want := range map[string]Number{
		"+1 (630) 555-1212": "16305551212", "(+44) 20.7946": "44207946", "007": "007", "*69#": "*69#",
		"": "", "+": "", "sipp": "", "1.63056E+10": "", "1+2": "", strings.Repeat("1", MaxLength+1): "",
	} {
		if got, err := Parse(text); got != want || (err == nil) != (want != "") {
			t.Errorf("Parse(%q) = %q, %v; want %q", text, got, err, want)
		}
	}
}

func TestMatches(t *testing.T) {
	for _, c := range []struct {
		pattern Pattern
		number  Number
		want    bool
	}{
		{"1900*", "19005551212", true}, {"1900*", "1900", true}, {"1900*", "11900", false},
		{"1900", "19005551212", false}, {"21", "21", true}, {"*", "", true}, {"*69", "*69", true}, {"*69", "169", false},
	} {
		if got := c.pattern.Matches(c.number); got != c.want {
			t.Errorf("%q matches %q: %v", c.pattern, c.number, got)
		}
	}
}
