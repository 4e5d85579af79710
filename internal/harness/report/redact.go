package report

import (
	"regexp"
	"slices"

	"github.com/sinlab/sinlab/internal/decode"
	"github.com/sinlab/sinlab/internal/harness/trace"
)

// The page is made to be sent on, so it shows no credential and no key that a caller pressed.

const mask = "(hidden; see the capture)"

var (
	// secretText finds what follows an authorisation header or a media key, a digest's response, and a URI's password.
	secretText = regexp.MustCompile(`(?im)((?:authorization|authentication-info)\s*:|^(?:a=crypto:|a=ice-pwd:|a=key-mgmt:|k=)|\bresponse\s*=)[^\r\n]*` +
		`|(sips?:[^\s:@<>;]+:)[^\s@<>]+(@)`)
	// plainBody finds the types of body that are known to carry no keys.
	plainBody = regexp.MustCompile(`(?i)^(content-type|c)\s*:\s*application/(sdp|spirits-event\+xml)\b`)
	// secretFields hold keys, or octets that were not understood and so might.
	secretFields = []string{"digitsResponse", "iNServiceControlCode", "parameter", "encoding", "bodyOctets"}
)

func withoutSecrets(text string) string {
	return secretText.ReplaceAllString(text, "$1$2 "+mask+"$3")
}

// shown makes text from a device fit for the page.
func shown(text string) string { return trace.Printable(withoutSecrets(text)) }

func redact(tree decode.Object) decode.Object {
	var redacted decode.Object
	for _, field := range tree {
		if slices.Contains(secretFields, field.Name) || field.Name == "body" && !hasPlainBody(tree) {
			field.Value = decode.Text(mask)
		}
		redacted = append(redacted, decode.Field{Name: field.Name, Value: redactValue(field.Value)})
	}
	return redacted
}

func redactValue(value decode.Value) decode.Value {
	switch value := value.(type) {
	case decode.Object:
		return redact(value)
	case decode.List:
		var list decode.List
		for _, item := range value {
			list = append(list, redactValue(item))
		}
		return list
	case decode.Text:
		return decode.Text(withoutSecrets(string(value)))
	}
	return value
}

func hasPlainBody(message decode.Object) bool {
	return slices.ContainsFunc(message, func(field decode.Field) bool {
		headers, _ := field.Value.(decode.List)
		return slices.ContainsFunc(headers, func(header decode.Value) bool {
			line, _ := header.(decode.Text)
			return plainBody.MatchString(string(line))
		})
	})
}
