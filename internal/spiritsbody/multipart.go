package spiritsbody

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"mime"
	"mime/multipart"
)

const (
	sdpType = "application/sdp"
	// boundary cannot start a line of SDP, nor of a document that Encode wrote.
	boundary = "spirits-boundary"
)

// Invitation is the body of the INVITE for a static DP (RFC 3910 §5.4): the offer, then the event.
type Invitation struct {
	SDP     []byte
	Dialect Dialect
	Event   Event
}

// Encode returns the multipart body and its Content-Type.
func (i Invitation) Encode() (contentType string, body []byte) {
	const part = "--" + boundary + "\r\nContent-Type: %s\r\n\r\n%s\r\n"
	return "multipart/mixed;boundary=" + boundary,
		fmt.Appendf(nil, part+part+"--"+boundary+"--\r\n", sdpType, i.SDP, i.Dialect, i.Dialect.Encode(i.Event))
}

// DecodeInvitation reads a multipart body, which must have just those two parts.
func DecodeInvitation(contentType string, body []byte) (Invitation, error) {
	_, parameters, err := mime.ParseMediaType(contentType)
	if err != nil || parameters["boundary"] == "" {
		return Invitation{}, fmt.Errorf("the Content-Type %q is not multipart", contentType)
	}
	reader := multipart.NewReader(bytes.NewReader(body), parameters["boundary"])
	next := func() (string, []byte, error) {
		part, err := reader.NextPart()
		if err != nil {
			return "", nil, fmt.Errorf("the body does not have two parts: %w", err)
		}
		mediaType, _, _ := mime.ParseMediaType(part.Header.Get("Content-Type"))
		content, err := io.ReadAll(part)
		return mediaType, content, err
	}
	firstType, sdp, err := next()
	if err != nil {
		return Invitation{}, err
	}
	secondType, document, err := next()
	if err != nil {
		return Invitation{}, err
	}
	dialect, known := DialectOf(secondType)
	if firstType != sdpType || !known {
		return Invitation{}, fmt.Errorf("the parts are %q and %q, not SDP and a SPIRITS event", firstType, secondType)
	}
	if _, _, err := next(); !errors.Is(err, io.EOF) {
		return Invitation{}, errors.New("the body does not end after two parts")
	}
	events, err := dialect.Decode(document)
	if err != nil {
		return Invitation{}, err
	}
	return Invitation{sdp, dialect, events[0]}, nil
}
