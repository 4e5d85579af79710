package scenario

import (
	"strings"
	"sync/atomic"

	"github.com/emiago/sipgo/sip"

	"github.com/sinlab/sinlab/internal/harness/lab"
	"github.com/sinlab/sinlab/internal/number"
	"github.com/sinlab/sinlab/internal/sipstack"
)

// form is how a SIP caller writes its INVITE. Empty is the usual way, with bare digits.
type form string

const (
	telForm       form = "tel"
	userPhoneForm form = "user-phone"
	compactForm   form = "compact"
	longForm      form = "long"
)

// inviteForms rewrites the INVITE of each call. A nil one leaves all alone.
type inviteForms struct{ current atomic.Pointer[form] }

func newInviteForms(r *lab.Run) *inviteForms {
	forms := new(inviteForms)
	r.SetPhoneOptions(lab.PhoneOptions{Edit: forms.edit})
	return forms
}

func (f *inviteForms) use(form form) {
	if f != nil {
		f.current.Store(&form)
	}
}

func (f *inviteForms) edit(_ number.Number, req *sip.Request) {
	form := f.current.Load()
	if form == nil || req.Method != sip.INVITE || sipstack.ToTag(req) != "" {
		return
	}
	switch *form {
	case telForm, userPhoneForm:
		writeGlobalNumbers(req, *form)
	case compactForm:
		req.CompactHeaders = true
	case longForm:
		req.AppendHeader(sip.NewHeader("Subject", strings.Repeat("long ", 400)+"call"))
	}
}

func writeGlobalNumbers(req *sip.Request, form form) {
	for _, uri := range []*sip.Uri{&req.Recipient, &req.To().Address, &req.From().Address} {
		// Only a full number has a global form (RFC 3966 §5.1.4); a short code stays as it is.
		const shortestGlobal = 8
		n, _ := sipstack.Number(*uri)
		if len(n) < shortestGlobal || strings.ContainsAny(string(n), "*#") {
			continue
		}
		global := string("+" + n[:1] + "-(" + n[1:4] + ")-" + n[4:7] + "." + n[7:])
		text := "tel:" + global
		if form == userPhoneForm {
			text = "sip:" + global + "@" + uri.HostPort() + ";user=phone"
		}
		var written sip.Uri
		if sip.ParseUri(text, &written) == nil {
			*uri = written
		}
	}
}
