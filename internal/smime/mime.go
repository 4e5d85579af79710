package smime

import (
	"bufio"
	"bytes"
	"crypto/rand"
	"encoding/base64"
	"errors"
	"fmt"
	"io"
	"net/textproto"
	"strings"
)

// encode writes an entity with its headers. SIP is 8-bit clean, and Wireshark does not undo base64 unasked.
func (e Entity) encode() []byte {
	return fmt.Appendf(nil, "Content-Type: %s\r\nContent-Transfer-Encoding: binary\r\n\r\n%s", e.Type, e.Body)
}

func decode(text []byte) (Entity, error) {
	reader := bufio.NewReader(bytes.NewReader(text))
	header, err := textproto.NewReader(reader).ReadMIMEHeader()
	if err != nil {
		return Entity{}, errors.New("a secured part has no MIME headers")
	}
	body, _ := io.ReadAll(reader) // from memory
	return decoded(Entity{header.Get("Content-Type"), body}, header.Get("Content-Transfer-Encoding"))
}

// decoded undoes an entity's Content-Transfer-Encoding, which may be "".
func decoded(e Entity, encoding string) (_ Entity, err error) {
	switch strings.ToLower(encoding) {
	case "", "binary", "7bit", "8bit":
	case "base64":
		e.Body, err = base64.StdEncoding.AppendDecode(nil, e.Body)
	default:
		err = fmt.Errorf("the Content-Transfer-Encoding %q is not supported", encoding)
	}
	return e, err
}

func joinSigned(content []byte, signature Entity) Entity {
	boundary := rand.Text()
	return Entity{
		signedType + `;protocol="` + signatureType + `";micalg=sha-256;boundary=` + boundary,
		fmt.Appendf(nil, "--%[1]s\r\n%[2]s\r\n--%[1]s\r\n%[3]s\r\n--%[1]s--\r\n", boundary, content, signature.encode()),
	}
}

// splitSigned returns the first part as it was signed, headers and all, which mime/multipart cannot.
func splitSigned(body []byte, boundary string) (content, signature []byte, err error) {
	pieces := bytes.SplitN(append([]byte("\n"), body...), []byte("\n--"+boundary), 4)
	if boundary == "" || len(pieces) != 4 || !bytes.HasPrefix(pieces[3], []byte("--")) {
		return nil, nil, errors.New("the multipart/signed body does not have two parts")
	}
	part := func(piece []byte) []byte {
		// The line end before a delimiter is the delimiter's (RFC 2046 §5.1.1). OpenSSL writes LF alone there.
		restOfDelimiter, text, _ := bytes.Cut(piece, []byte("\n"))
		if bytes.HasSuffix(restOfDelimiter, []byte("\r")) {
			return bytes.TrimSuffix(text, []byte("\r"))
		}
		return text
	}
	second, err := decode(part(pieces[2]))
	if content = part(pieces[1]); len(content) == 0 {
		return nil, nil, errors.New("the signed part is empty")
	}
	return content, second.Body, err
}
