package lab

import (
	"cmp"
	"crypto/tls"
	"sync"

	"github.com/sinlab/sinlab/internal/smime"
)

// Keys are those with which the lab's notifier and hosts have S/MIME.
type Keys struct {
	Notifier, Host *smime.Identity
	notifierPair   tls.Certificate
}

// labKeys are shared by all labs, since RSA keys are slow to make.
var labKeys = sync.OnceValues(func() (*Keys, error) {
	notifierPair, notifierErr := smime.SelfSigned("notifier")
	hostPair, hostErr := smime.SelfSigned("host")
	if err := cmp.Or(notifierErr, hostErr); err != nil {
		return nil, err
	}
	keys := &Keys{notifierPair: notifierPair}
	keys.Notifier, notifierErr = smime.NewIdentity(notifierPair)
	keys.Host, hostErr = smime.NewIdentity(hostPair)
	return keys, cmp.Or(notifierErr, hostErr)
})

// Keys returns those that the nodes have with NotifierLayout.SMIME.
func (r *Run) Keys() *Keys {
	keys, err := labKeys()
	if err != nil {
		r.Abort(err)
	}
	return keys
}
