package smime

import (
	"crypto/x509"
	"errors"
	"fmt"

	"github.com/smallstep/pkcs7"

	"github.com/sinlab/sinlab/sigtran/ber"
)

// The library has no other way to be told, and would use DES. RFC 3853 requires AES of SIP.
func init() { pkcs7.ContentEncryptionAlgorithm = pkcs7.EncryptionAlgorithmAES128CBC }

// Encrypt puts an entity in an EnvelopedData.
func Encrypt(e Entity, to *x509.Certificate) (Entity, error) {
	der, err := pkcs7.Encrypt(e.encode(), []*x509.Certificate{to})
	return Entity{cmsType + ";smime-type=enveloped-data;name=smime.p7m", der}, err
}

// Sign puts an entity beside a detached SignedData.
func (id *Identity) Sign(e Entity) (Entity, error) {
	content := e.encode()
	signed, err := pkcs7.NewSignedData(content)
	if err != nil {
		return Entity{}, err
	}
	signed.SetDigestAlgorithm(pkcs7.OIDDigestAlgorithmSHA256)
	if err := signed.AddSigner(id.Certificate, id.key, pkcs7.SignerInfoConfig{}); err != nil {
		return Entity{}, err
	}
	signed.Detach()
	der, err := signed.Finish()
	return joinSigned(content, Entity{signatureType + ";name=smime.p7s", der}), err
}

// CertsOnly returns the body of a 493, which tells the sender whom to encrypt for (RFC 3261 §23.2).
func (id *Identity) CertsOnly() (Entity, error) {
	der, err := pkcs7.DegenerateCertificate(id.Certificate.Raw)
	return Entity{cmsType + ";smime-type=certs-only;name=smime.p7c", der}, err
}

// unwrap takes one layer off a secured entity, and says whether that was the peer's signature.
func (l Link) unwrap(e Entity) (inner Entity, verified bool, err error) {
	der, detached := e.Body, []byte(nil)
	if name, parameters := e.mediaType(); name == signedType {
		if detached, der, err = splitSigned(e.Body, parameters["boundary"]); err != nil {
			return inner, false, err
		}
	}
	message, err := parse(der)
	if err != nil {
		return inner, false, fmt.Errorf("the body is not CMS: %w", err)
	}
	if detached == nil && len(message.Signers) == 0 {
		inner, err = l.Own.decrypt(message)
		return inner, false, err
	}
	if detached != nil {
		message.Content = detached
	}
	message.Certificates = []*x509.Certificate{l.Peer}
	if err := message.Verify(); err != nil {
		if _, untimely := errors.AsType[*pkcs7.SigningTimeNotValidError](err); untimely {
			return inner, false, ErrExpired
		}
		return inner, false, ErrNotFromPeer
	}
	inner, err = decode(message.Content)
	return inner, true, err
}

func (id *Identity) decrypt(message *pkcs7.PKCS7) (Entity, error) {
	content, err := recovering(func() ([]byte, error) { return message.Decrypt(id.Certificate, id.key) })
	if err != nil {
		return Entity{}, ErrUndecipherable
	}
	inner, err := decode(content)
	if err != nil {
		return Entity{}, ErrUndecipherable
	}
	return inner, nil
}

// parse checks the nesting first, which the library does not limit.
func parse(der []byte) (*pkcs7.PKCS7, error) {
	var decoder ber.Decoder
	if descend(decoder.Cursor("ContentInfo", der)); decoder.Err() != nil {
		return nil, decoder.Err()
	}
	return recovering(func() (*pkcs7.PKCS7, error) { return pkcs7.Parse(der) })
}

func descend(c ber.Cursor) {
	for c.Next() {
		if c.Constructed {
			descend(c.Open("ContentInfo"))
		}
	}
}

// recovering guards the library, which panics on bad padding and on a ciphertext that ends within a block.
func recovering[T any](f func() (T, error)) (result T, err error) {
	defer func() {
		if recover() != nil {
			err = errors.New("it is malformed")
		}
	}()
	return f()
}
