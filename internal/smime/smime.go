// Package smime signs and encrypts the bodies of SIP messages (RFC 3261 §23).
//
// Each end knows the other's certificate beforehand, as RFC 3910 §8 allows. No
// authority is consulted, and a certificate that comes with a message is not trusted.
package smime

import (
	"crypto/x509"
	"errors"
	"fmt"
	"mime"
	"strings"
)

// MaxSize bounds a secured body, in octets. It has room for 8 KiB that a peer puts in base64 twice.
const MaxSize = 32 << 10

// The media types.
const (
	signedType    = "multipart/signed"
	cmsType       = "application/pkcs7-mime"
	signatureType = "application/pkcs7-signature"

	// Accept lists the types of secured bodies.
	Accept = signedType + ", " + cmsType
)

// The reasons for which a body is not opened, besides its being malformed.
var (
	ErrTooLarge = fmt.Errorf("the secured body has more than %d octets", MaxSize)
	// ErrUndecipherable does not say why, since that would help to guess the key.
	ErrUndecipherable = errors.New("the body cannot be decrypted")
	ErrExpired        = errors.New("the body was signed while its certificate was not valid")
	ErrNotFromPeer    = errors.New("the body is not signed by the expected certificate")
)

// Entity is a body with its Content-Type.
type Entity struct {
	Type string
	Body []byte
}

// mediaType reads the x- types of S/MIME version 2, which OpenSSL's smime command still writes, as today's.
func (e Entity) mediaType() (string, map[string]string) {
	name, parameters, _ := mime.ParseMediaType(e.Type) // a bad type is no known one
	return strings.Replace(name, "/x-pkcs7-", "/pkcs7-", 1), parameters
}

// IsSecured reports whether the entity is of an S/MIME type.
func (e Entity) IsSecured() bool {
	name, _ := e.mediaType()
	return name == signedType || name == cmsType
}

// Link is one end of a secured relation.
type Link struct {
	Own  *Identity
	Peer *x509.Certificate
}

// Seal encrypts an entity for the peer and then signs it, the order of RFC 3261 §23.2.
func (l Link) Seal(e Entity) (Entity, error) {
	encrypted, err := Encrypt(e, l.Peer)
	if err != nil {
		return Entity{}, err
	}
	return l.Own.Sign(encrypted)
}

// Open returns what the peer has signed. It may also be encrypted, before or after the signing.
func (l Link) Open(e Entity) (_ Entity, err error) {
	if len(e.Body) > MaxSize {
		return Entity{}, ErrTooLarge
	}
	const maxLayers = 3 // the triple wrapping of RFC 2634 §1.1
	signed, decrypted := false, false
	// Whoever has not signed must not learn that a ciphertext was well padded.
	defer func() {
		if err != nil && decrypted && !signed {
			err = ErrUndecipherable
		}
	}()
	for layers := 0; e.IsSecured(); layers++ {
		if layers == maxLayers {
			return Entity{}, fmt.Errorf("the body has more than %d secured layers", maxLayers)
		}
		inner, verified, err := l.unwrap(e)
		if err != nil {
			return Entity{}, err
		}
		e, signed, decrypted = inner, signed || verified, decrypted || !verified
	}
	if !signed {
		return Entity{}, ErrNotFromPeer
	}
	return e, nil
}
