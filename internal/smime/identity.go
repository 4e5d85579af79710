package smime

import (
	"crypto/rand"
	"crypto/rsa"
	"crypto/tls"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/pem"
	"errors"
	"time"
)

// Identity is a certificate with its key.
type Identity struct {
	Certificate *x509.Certificate
	key         *rsa.PrivateKey
}

var errNotRSA = errors.New("S/MIME needs an RSA key of at least 1,024 bits")

// NewIdentity checks that a key pair can both sign and decrypt.
func NewIdentity(pair tls.Certificate) (*Identity, error) {
	key, ok := pair.PrivateKey.(*rsa.PrivateKey)
	if !ok || len(pair.Certificate) == 0 {
		return nil, errNotRSA
	}
	certificate, err := x509.ParseCertificate(pair.Certificate[0])
	if err != nil {
		return nil, err
	}
	return &Identity{certificate, key}, Check(certificate)
}

// Check says why bodies cannot be encrypted for a certificate, or returns nil.
func Check(certificate *x509.Certificate) error {
	if key, ok := certificate.PublicKey.(*rsa.PublicKey); !ok || key.N.BitLen() < 1024 {
		return errNotRSA
	}
	return nil
}

// ParseCertificate reads the first certificate of a PEM file, and checks it.
func ParseCertificate(text []byte) (*x509.Certificate, error) {
	for block, rest := pem.Decode(text); block != nil; block, rest = pem.Decode(rest) {
		if block.Type == "CERTIFICATE" {
			certificate, err := x509.ParseCertificate(block.Bytes)
			if err != nil {
				return nil, err
			}
			return certificate, Check(certificate)
		}
	}
	return nil, errors.New("it holds no PEM certificate")
}

// SelfSigned returns a new key pair for a lab.
func SelfSigned(name string) (tls.Certificate, error) {
	key, err := rsa.GenerateKey(rand.Reader, 2048)
	if err != nil {
		return tls.Certificate{}, err
	}
	template := &x509.Certificate{
		Subject:   pkix.Name{CommonName: name},
		NotBefore: time.Now().Add(-time.Hour),
		NotAfter:  time.Now().AddDate(1, 0, 0),
		KeyUsage:  x509.KeyUsageDigitalSignature | x509.KeyUsageKeyEncipherment,
	}
	der, err := x509.CreateCertificate(rand.Reader, template, template, key.Public(), key)
	return tls.Certificate{Certificate: [][]byte{der}, PrivateKey: key}, err
}
