package sipstack

import (
	"bytes"
	"crypto/hmac"
	"crypto/rand"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"strconv"
	"strings"
	"time"

	"github.com/emiago/sipgo/sip"
	"github.com/icholy/digest"
)

// nonceLifetime is how long a challenge may be answered.
const nonceLifetime = 5 * time.Minute

// Challenger is the role in which a server asks for credentials (RFC 3261 §22.2, §22.3).
type Challenger struct {
	status              int
	challenge, response string
}

// The two roles.
var (
	AsServer = Challenger{sip.StatusUnauthorized, "WWW-Authenticate", "Authorization"}
	AsProxy  = Challenger{sip.StatusProxyAuthRequired, "Proxy-Authenticate", "Proxy-Authorization"}
)

// Credentials answer digest challenges.
type Credentials struct{ User, Password string }

// IsChallenge reports whether a response is a 401 or a 407.
func IsChallenge(res *sip.Response) bool {
	return res.StatusCode == AsServer.status || res.StatusCode == AsProxy.status
}

// Authorize returns the request to send after a 401 or 407: a copy with the next
// CSeq and no Via. It fails if the realm has already refused these credentials.
func (c Credentials) Authorize(req *sip.Request, res *sip.Response) (*sip.Request, error) {
	role := AsServer
	if res.StatusCode == AsProxy.status {
		role = AsProxy
	}
	for _, h := range res.GetHeaders(role.challenge) {
		challenge, err := digest.ParseChallenge(h.Value())
		if err != nil || !digest.CanDigest(challenge) {
			continue
		}
		refused, sent := role.credentials(req, challenge.Realm)
		if sent != nil && !challenge.Stale {
			return nil, fmt.Errorf("the realm %q refused the password of %q", challenge.Realm, c.User)
		}
		answer, err := digest.Digest(challenge, digest.Options{
			Method: string(req.Method), URI: req.Recipient.String(), Username: c.User, Password: c.Password,
			GetBody: func() (io.ReadCloser, error) { return io.NopCloser(bytes.NewReader(req.Body())), nil },
		})
		if err != nil {
			return nil, err
		}
		next := sip.NewRequest(req.Method, req.Recipient)
		for _, h := range req.Headers() {
			if _, via := h.(*sip.ViaHeader); !via && h != refused {
				next.AppendHeader(sip.HeaderClone(h))
			}
		}
		next.CSeq().SeqNo++
		next.AppendHeader(sip.NewHeader(role.response, answer.String()))
		next.SetBody(req.Body())
		return next, nil
	}
	return nil, errors.New("the response has no digest challenge that can be answered")
}

func (c Challenger) credentials(req *sip.Request, realm string) (sip.Header, *digest.Credentials) {
	for _, h := range req.GetHeaders(c.response) {
		if creds, err := digest.ParseCredentials(h.Value()); err == nil && creds.Realm == realm {
			return h, creds
		}
	}
	return nil, nil
}

// Authenticator checks digest credentials. Its nonces are signed, so only a
// request with the right password makes it remember anything.
type Authenticator struct {
	stack    *Stack
	realm    string
	password func(user string) (string, bool)
	secret   []byte
	counts   map[string]int // the highest nonce count accepted with each nonce
}

// NewAuthenticator returns an authenticator for the users that password knows.
func (s *Stack) NewAuthenticator(realm string, password func(user string) (string, bool)) *Authenticator {
	return &Authenticator{stack: s, realm: realm, password: password, secret: []byte(rand.Text()), counts: map[string]int{}}
}

// Authenticate returns the user who sent a request. If its credentials are
// missing, wrong, expired or replayed, it answers with a challenge and returns false.
func (a *Authenticator) Authenticate(tx *ServerTx, as Challenger) (user string, ok bool) {
	_, creds := as.credentials(tx.Request, a.realm)
	right := creds != nil && a.verify(tx.Request, creds)
	if right && a.spend(creds) {
		return creds.Username, true
	}
	stamp := strconv.FormatInt(int64(a.stack.elapsed()), 16) + "." + NewTag()
	challenge := digest.Challenge{Realm: a.realm, Nonce: a.sign(stamp), Algorithm: "MD5", QOP: []string{"auth"}, Stale: right}
	tx.Reply(as.status, sip.NewHeader(as.challenge, challenge.String()))
	return "", false
}

// Owns reports whether a header holds proxy credentials for this realm, which a proxy does not pass on.
func (a *Authenticator) Owns(h sip.Header) bool {
	if !strings.EqualFold(h.Name(), AsProxy.response) {
		return false
	}
	creds, err := digest.ParseCredentials(h.Value())
	return err == nil && creds.Realm == a.realm
}

func (a *Authenticator) sign(stamp string) string {
	mac := hmac.New(sha256.New, a.secret)
	mac.Write([]byte(stamp))
	return stamp + "-" + hex.EncodeToString(mac.Sum(nil)[:16])
}

// verify does not compare the digest's URI with the Request-URI, which a proxy
// may have changed (RFC 3261 §22.4). The nonce count prevents its reuse.
func (a *Authenticator) verify(req *sip.Request, creds *digest.Credentials) bool {
	password, known := a.password(creds.Username)
	challenge := digest.Challenge{Realm: a.realm, Nonce: creds.Nonce}
	if creds.QOP != "" {
		challenge.QOP = []string{"auth"}
	}
	want, err := digest.Digest(&challenge, digest.Options{
		Method: string(req.Method), URI: creds.URI, Username: creds.Username, Password: password,
		Count: creds.Nc, Cnonce: creds.Cnonce,
	})
	return err == nil && hmac.Equal([]byte(want.Response), []byte(creds.Response)) && known
}

// spend reports whether the nonce is ours, is fresh, and was not used with this count before.
func (a *Authenticator) spend(creds *digest.Credentials) bool {
	nonce := strings.Clone(creds.Nonce)
	stamp, _, _ := strings.Cut(nonce, "-")
	when, _, _ := strings.Cut(stamp, ".")
	issued, err := strconv.ParseInt(when, 16, 64)
	left := time.Duration(issued) + nonceLifetime - a.stack.elapsed()
	count := 1 // without qop the digest does not cover the count, so the nonce serves once
	if creds.QOP != "" {
		count = max(creds.Nc, 1)
	}
	if err != nil || left <= 0 || !hmac.Equal([]byte(a.sign(stamp)), []byte(nonce)) || count <= a.counts[nonce] {
		return false
	}
	if a.counts[nonce] == 0 {
		a.stack.After(left, func() { delete(a.counts, nonce) })
	}
	a.counts[nonce] = count
	return true
}
