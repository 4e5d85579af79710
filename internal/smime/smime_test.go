package smime

import (
	"bytes"
	"crypto/ecdsa"
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"errors"
	"io"
	"mime/multipart"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/sinlab/sinlab/internal/interop"
)

var document = Entity{"application/spirits-event+xml", []byte("<spirits-event>\r\n</spirits-event>\r\n")}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

var identities = sync.OnceValue(func() map[string]*Identity {
	return map[string]*Identity{"us": must(NewIdentity(must(SelfSigned("us")))), "them": must(NewIdentity(must(SelfSigned("them"))))}
})

func links() (ours, theirs Link) {
	us, them := identities()["us"], identities()["them"]
	return Link{us, them.Certificate}, Link{them, us.Certificate}
}

// openSSL returns a function that gives OpenSSL an input and returns its output. us.pem and them.pem hold the identities.
func openSSL(t *testing.T) func(input []byte, args string) []byte {
	program, dir := interop.Program(t, "openssl"), t.TempDir()
	write := func(name string, data []byte) {
		if err := os.WriteFile(filepath.Join(dir, name), data, 0o600); err != nil {
			t.Fatal(err)
		}
	}
	for name, id := range identities() {
		write(name+".pem", append(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: id.Certificate.Raw}),
			pem.EncodeToMemory(&pem.Block{Type: "RSA PRIVATE KEY", Bytes: x509.MarshalPKCS1PrivateKey(id.key)})...))
	}
	return func(input []byte, args string) []byte {
		t.Helper()
		write("in", input)
		exit := interop.Run(t, dir, program, strings.Fields(strings.Replace(args, " ", " -in in ", 1))...)
		if exit.Status != 0 {
			t.Fatalf("openssl %s: %v", args, exit)
		}
		return []byte(exit.Stdout)
	}
}

func TestOpenSSLReadsWhatWeSeal(t *testing.T) {
	run := openSSL(t)
	ours, _ := links()
	sealed := must(ours.Seal(document))
	_, parameters := sealed.mediaType()
	parts := multipart.NewReader(bytes.NewReader(sealed.Body), parameters["boundary"])
	first := must(parts.NextRawPart())
	envelope, signature := must(io.ReadAll(first)), must(io.ReadAll(must(parts.NextRawPart())))
	// OpenSSL's own MIME reader takes no signature in binary.
	content := filepath.Join(t.TempDir(), "content")
	if err := os.WriteFile(content, Entity{first.Header.Get("Content-Type"), envelope}.encode(), 0o600); err != nil {
		t.Fatal(err)
	}
	run(signature, "cms -verify -inform DER -binary -CAfile us.pem -no-CApath -no-CAstore -content "+content)
	if got := run(envelope, "cms -decrypt -inform DER -recip them.pem"); !bytes.Equal(got, document.encode()) {
		t.Errorf("OpenSSL finds %q", got)
	}
	if printed := run(envelope, "cms -cmsout -inform DER -print"); !bytes.Contains(printed, []byte("aes-128-cbc")) {
		t.Errorf("the cipher is not AES:\n%s", printed)
	}
	if printed := run(must(ours.Own.CertsOnly()).Body, "pkcs7 -inform DER -print_certs -noout"); !bytes.Contains(printed, []byte("us")) {
		t.Errorf("the certificates are %q", printed)
	}
}

func TestWeOpenWhatOpenSSLSeals(t *testing.T) {
	run := openSSL(t)
	ours, _ := links()
	const sign, encrypt = "cms -sign -signer them.pem", "cms -encrypt -recip us.pem"
	for _, steps := range [][]string{
		{sign},
		{sign + " -crlfeol -nocerts -noattr"},
		{sign + " -nodetach -stream"},
		{encrypt + " -aes128", sign},
		{encrypt + " -des3", sign + " -md sha1"}, // what RFC 3261 §23.3 requires
		{encrypt + " -aes256 -stream -keyopt rsa_padding_mode:oaep", sign},
		{sign, encrypt + " -aes128"},
		{sign, encrypt + " -aes128", sign},
		{"smime -encrypt -aes128 us.pem", "smime -sign -signer them.pem"},
	} {
		text := document.encode()
		for _, step := range steps {
			text = run(text, step)
		}
		if got, err := ours.Open(must(decode(text))); err != nil || got.Type != document.Type || !bytes.Equal(got.Body, document.Body) {
			t.Errorf("%q: %q, %v", steps, got, err)
		}
	}
}

func TestWhatIsNotOpened(t *testing.T) {
	ours, theirs := links()
	signed := func(e Entity) Entity { return must(theirs.Own.Sign(e)) }
	forUs := must(Encrypt(document, ours.Own.Certificate))
	edited := func(e Entity, old, new string) Entity {
		return Entity{e.Type, bytes.Replace(e.Body, []byte(old), []byte(new), 1)}
	}
	whole := signed(document)
	_, parameters := whole.mediaType()
	badPadding := Entity{forUs.Type, bytes.Clone(forUs.Body)}
	badPadding.Body[len(badPadding.Body)-17] ^= 0xf0 // the padding then claims to be longer than the text
	for name, row := range map[string]struct {
		body   Entity
		status int
	}{
		"plain":                 {document, 403},
		"only encrypted":        {forUs, 493},
		"signed by another":     {must(ours.Own.Sign(document)), 403},
		"changed":               {edited(signed(document), "<spirits", "<Spirits"), 403},
		"encrypted for another": {signed(must(Encrypt(document, theirs.Own.Certificate))), 493},
		"bad padding":           {signed(badPadding), 493},
		"only certificates":     {must(theirs.Own.CertsOnly()), 493},
		"no last delimiter":     {edited(whole, parameters["boundary"]+"--", ""), 400},
		"not CMS":               {Entity{cmsType, []byte("hello")}, 400},
		"deep":                  {Entity{cmsType, bytes.Repeat([]byte{0x30, 0x80}, MaxSize/2)}, 400},
		"four layers":           {wrapped(4, theirs.Own), 400},
		"large":                 {Entity{cmsType, make([]byte, MaxSize+1)}, 413},
	} {
		if _, err := ours.Open(row.body); err == nil || Status(err) != row.status {
			t.Errorf("%s: %v gives %d, not %d", name, err, Status(err), row.status)
		}
	}
}

func wrapped(layers int, id *Identity) Entity {
	e := document
	for range layers {
		e = must(id.Sign(e))
	}
	return e
}

func TestTheLargestDocumentFits(t *testing.T) {
	ours, theirs := links()
	large := Entity{document.Type, bytes.Repeat([]byte("x"), 8<<10)}
	if got, err := ours.Open(must(theirs.Seal(large))); err != nil || !bytes.Equal(got.Body, large.Body) {
		t.Error(err)
	}
}

func TestAnExpiredCertificateIsNamedAsTheReason(t *testing.T) {
	ours, theirs := links()
	expired := *ours.Peer
	expired.NotAfter, ours.Peer = time.Now().Add(-time.Minute), &expired
	if _, err := ours.Open(must(theirs.Seal(document))); !errors.Is(err, ErrExpired) || Status(err) != 403 {
		t.Error(err)
	}
}

func TestOnlyRSAKeysAreTaken(t *testing.T) {
	if _, err := NewIdentity(tls.Certificate{PrivateKey: &ecdsa.PrivateKey{}}); !errors.Is(err, errNotRSA) {
		t.Error(err)
	}
}

func FuzzOpen(f *testing.F) {
	ours, theirs := links()
	signed := must(theirs.Own.Sign(document))
	for _, e := range []Entity{signed, must(theirs.Seal(document)), must(Encrypt(signed, ours.Own.Certificate))} {
		f.Add(e.Type, e.Body)
	}
	f.Fuzz(func(t *testing.T, contentType string, body []byte) {
		if got, err := ours.Open(Entity{contentType, body}); err == nil && !bytes.Equal(got.Body, document.Body) {
			t.Errorf("the peer never signed %q", got)
		}
	})
}
