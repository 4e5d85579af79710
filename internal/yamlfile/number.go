package yamlfile

import (
	"fmt"
	"regexp"
	"strings"

	"github.com/sinlab/sinlab/internal/number"
)

// Number reads a telephone number as people type it.
func (v Value) Number() number.Number {
	n := As(v, parseNumber)
	if _, open := number.Pattern(n).Prefix(); open && !isServiceCode(n) {
		v.Errorf("%q is a pattern, but a whole number is needed here", v.Text())
		return ""
	}
	return n
}

// Pattern reads a whole number, or a prefix followed by "*".
func (v Value) Pattern() number.Pattern { return number.Pattern(As(v, parseNumber)) }

func isServiceCode(n number.Number) bool { return n[0] == '*' || n[0] == '#' }

const formatAsText = "format the column as text and enter the number again"

// damagedNumbers are the forms from which dropping separators would make a wrong number.
var damagedNumbers = []struct {
	form  *regexp.Regexp
	cause string
}{
	{regexp.MustCompile(`^\+?\d+([.,]\d+)?[eE][-+]?\d+$`), "has been rounded to scientific notation: " + formatAsText},
	{regexp.MustCompile(`^\d+[.,]\d+$|^\+\d+\.00?$|^\d{1,3}([., \x{a0}\x{202f}]\d{3})+[.,]\d\d?$`), "looks like a decimal fraction: write the digits alone"},
	{regexp.MustCompile(`^-\d+$`), "is negative, as if a spreadsheet had subtracted its parts: " + formatAsText},
	{regexp.MustCompile(`^###+$`), "is what a spreadsheet shows in a narrow column: " + formatAsText},
	{regexp.MustCompile(`^\+.*\(0\)`), "has a (0) that is dialled only from some places: leave it out"},
	{regexp.MustCompile(`\d\*\s+\S|^(\S*\d){7}\S*\s+(\S*\d){10}`), "looks like several numbers: make a list of them, with semicolons in a cell"},
	{regexp.MustCompile(`^[^*#]+\*.`), "has a * before its end, where it is no wildcard"},
}

func parseNumber(text string) (number.Number, error) {
	if text = wholeNumber(text); isPlain(text) {
		return number.Number(text), nil
	}
	for _, damage := range damagedNumbers {
		if damage.form.MatchString(text) {
			return "", fmt.Errorf("%q %s", text, damage.cause)
		}
	}
	return number.Parse(text)
}

// isPlain spares the usual number or prefix the search for damage.
func isPlain(text string) bool {
	return text != "" && len(text) <= number.MaxLength && isDigits(strings.TrimSuffix(text, "*"))
}
