package sipstack

import (
	"net/url"
	"strconv"
	"strings"
	"unicode"

	"github.com/emiago/sipgo/sip"

	"github.com/sinlab/sinlab/internal/number"
)

// User returns the unescaped user part of a sip: or sips: URI, or the number of
// a tel: URI as written, without parameters. Other schemes have none.
func User(uri sip.Uri) string {
	user := uri.User
	if uri.Scheme == "tel" {
		user = uri.Raw()
	}
	user, _, _ = strings.Cut(user, ";")
	if plain, err := url.PathUnescape(user); err == nil {
		return plain
	}
	return user
}

// Number returns the telephone number in a sip:, sips: or tel: URI, with or without user=phone.
func Number(uri sip.Uri) (n number.Number, ok bool) {
	n, err := number.Parse(User(uri))
	return n, err == nil
}

// WithUser returns a sip: or sips: URI with another user part, escaped as needed.
func WithUser(uri sip.Uri, user string) sip.Uri {
	uri.User, uri.Password = escapeUser(user), ""
	return uri
}

// userEscaper mends where a URL's path segment differs from a user part (RFC 3261 §25.1).
var userEscaper = strings.NewReplacer("%2A", "*", ":", "%3A", "@", "%40")

func escapeUser(user string) string { return userEscaper.Replace(url.PathEscape(user)) }

// QuoteName turns a name into the DisplayName of one of sipgo's headers, which
// adds the quotes but escapes nothing. Control characters become spaces.
func QuoteName(name string) string {
	var b strings.Builder
	for _, r := range name {
		if r == '"' || r == '\\' {
			b.WriteByte('\\')
		} else if unicode.IsControl(r) {
			r = ' '
		}
		b.WriteRune(r)
	}
	return b.String()
}

// UnquoteName turns the DisplayName of a parsed header into the name.
func UnquoteName(display string) string {
	var b strings.Builder
	for i := 0; i < len(display); i++ {
		if display[i] == '\\' && i+1 < len(display) {
			i++
		}
		b.WriteByte(display[i])
	}
	return b.String()
}

// Reason returns the header that carries a Q.850 cause (RFC 3326). The text may be "".
func Reason(cause int, text string) sip.Header {
	value := "Q.850;cause=" + strconv.Itoa(cause)
	if text != "" {
		value += `;text="` + QuoteName(text) + `"`
	}
	return sip.NewHeader("Reason", value)
}

// Cause returns the Q.850 cause in a message's Reason headers.
func Cause(m sip.Message) (cause int, ok bool) {
	for _, reason := range List(m, "Reason") {
		protocol, params, _ := strings.Cut(reason, ";")
		if !strings.EqualFold(strings.TrimSpace(protocol), "Q.850") {
			continue
		}
		for param := range strings.SplitSeq(params, ";") {
			if name, value, _ := strings.Cut(param, "="); strings.EqualFold(strings.TrimSpace(name), "cause") {
				n, err := strconv.ParseUint(strings.TrimSpace(value), 10, 7)
				return int(n), err == nil && n > 0
			}
		}
	}
	return 0, false
}
