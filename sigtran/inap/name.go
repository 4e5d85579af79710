package inap

import (
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"

	"github.com/sinlab/sinlab/sigtran/ber"
)

// MaxName is the number of octets after which a name is cut off, which is as
// much as the display element of Q.931 holds.
const MaxName = 80

// spellings covers the Latin letters and marks that Unicode does not decompose.
var spellings = map[rune]string{
	'ß': "ss", 'Æ': "AE", 'æ': "ae", 'Œ': "OE", 'œ': "oe", 'Ø': "O", 'ø': "o", 'Ł': "L", 'ł': "l",
	'Đ': "D", 'đ': "d", 'Ð': "D", 'ð': "d", 'Þ': "Th", 'þ': "th", 'ı': "i",
	'‘': "'", '’': "'", '“': `"`, '”': `"`, '„': `"`, '«': `"`, '»': `"`, '‐': "-", '–': "-", '—': "-",
}

// IA5 returns a name as displayInformation carries it, in seven-bit text.
// Letters lose their accents, typographic quotes and dashes become plain,
// control characters become spaces, and what has no Latin spelling becomes "?".
func IA5(name string) string {
	var text strings.Builder
	for _, r := range norm.NFKD.String(name) {
		switch {
		case unicode.IsControl(r):
			text.WriteByte(' ')
		case r < utf8.RuneSelf:
			text.WriteRune(r)
		case spellings[r] != "":
			text.WriteString(spellings[r])
		case !unicode.In(r, unicode.Mn, unicode.Cf):
			text.WriteByte('?')
		}
	}
	return cut(text.String())
}

// cut shortens a name to MaxName octets, between characters.
func cut(name string) string {
	if len(name) <= MaxName {
		return name
	}
	end := MaxName
	for end > MaxName-utf8.UTFMax && !utf8.RuneStart(name[end]) {
		end--
	}
	return name[:end]
}

var ia5String = syntax[string]{
	read: func(_ *decoder, e ber.Element, name string) string {
		text := string(e.Octets(name))
		if strings.ContainsFunc(text, func(r rune) bool { return r >= utf8.RuneSelf }) {
			e.Deviate(name, "it has characters outside IA5")
		}
		return text
	},
	write: func(e *encoder, tag ber.Tag, text string) error { e.Text(tag, IA5(text)); return nil },
}

var genericName = syntax[string]{
	read:  func(_ *decoder, e ber.Element, name string) string { return string(e.Octets(name)) },
	write: func(e *encoder, tag ber.Tag, text string) error { e.Text(tag, cut(text)); return nil },
}
