package phone

import (
	"cmp"
	"fmt"
	"strings"

	"github.com/emiago/sipgo/sip"

	"github.com/sinlab/sinlab/internal/media"
	"github.com/sinlab/sinlab/internal/sipstack"
	"github.com/sinlab/sinlab/sigtran/isup"
	"github.com/sinlab/sinlab/ssp/ssf"
)

// session is a SIP phone's Party. This file has what caller and callee do alike
// within the dialog; caller.go and callee.go have how each gets there.
type session struct {
	phone    *SIP
	key      sessionKey
	listener Listener
	audio    *media.Session
	// dialog is set once the call is answered.
	dialog *sipstack.Dialog
	// early is the caller's dialog before that, in which it can send INFO.
	early *sipstack.Dialog

	// outgoing is the caller's INVITE, and incoming the callee's.
	outgoing *sipstack.ClientTx
	incoming *sipstack.ServerTx
	// stopAnswering ends the repeats of a 2xx that has no ACK yet.
	stopAnswering func()

	leaving bool
	over    bool
}

func (s *session) do(f func()) {
	s.phone.stack.Queue().Do(func() {
		if !s.over {
			f()
		}
	})
}

func (s *session) openAudio() (err error) {
	config := media.Config{
		IP: s.phone.ip, Advertise: s.phone.config.Stack.Advertise, Queue: s.phone.stack.Queue(), Tap: s.phone.config.MediaTap,
		OnAnnouncement: func(id int) { s.listener(Signal{Kind: Announced, Announcement: id}) },
	}
	s.audio, err = media.Open(config)
	return err
}

// takeSDP ignores a description that the phone cannot use: the call then has no audio.
func (s *session) takeSDP(m sip.Message) {
	if len(m.Body()) > 0 {
		_, _ = s.audio.SetRemote(m.Body())
	}
}

func (s *session) forget() {
	s.over = true
	if s.stopAnswering != nil {
		s.stopAnswering()
	}
	s.audio.Close()
	delete(s.phone.sessions, s.key)
}

// release ends the session once the audio that came before the signalling has been heard.
func (s *session) release(signal Signal) {
	end := func() {
		if !s.over {
			s.forget()
			signal.Kind = Released
			s.listener(signal)
		}
	}
	if s.audio == nil || s.over {
		end()
	} else {
		s.audio.Flush(end)
	}
}

// releaseIn reads the cause and its text from a Reason header (RFC 3326).
func releaseIn(m sip.Message) Signal {
	cause, _ := sipstack.Cause(m)
	_, text, _ := strings.Cut(sipstack.Header(m, "Reason"), `text="`)
	return Signal{Cause: ssf.Cause(cause), Reason: sipstack.UnquoteName(strings.TrimSuffix(text, `"`))}
}

func (s *session) inDialog(req *sip.Request, done func(*sip.Response, error)) {
	send := func(req *sip.Request, onResponse sipstack.ResponseFunc) {
		s.dialog.Follow(req)
		s.dialog.Request(req, onResponse)
	}
	s.phone.request(req, send, func(_ *sip.Request, res *sip.Response, err error) {
		if err != nil || !res.IsProvisional() {
			done(res, err)
		}
	})
}

func (s *session) HangUp() {
	s.do(func() {
		if s.leaving {
			return
		}
		s.leaving = true
		switch {
		case s.dialog != nil && s.stopAnswering == nil:
			s.bye()
		case s.outgoing != nil:
			s.outgoing.Cancel()
		}
	})
}

func (s *session) bye() {
	s.inDialog(s.dialog.NewRequest(sip.BYE), func(res *sip.Response, err error) {
		var signal Signal
		switch {
		case err != nil:
			signal.Fault = "BYE failed: " + err.Error()
		// 481 is what a BYE gets when it crosses the other end's.
		case !res.IsSuccess() && res.StatusCode != sip.StatusCallTransactionDoesNotExists:
			signal.Fault = fmt.Sprintf("BYE got %d %s", res.StatusCode, res.Reason)
		}
		s.release(signal)
	})
}

func (s *session) Cut() { s.do(func() { s.release(Signal{Cause: isup.TemporaryFailure}) }) }

func (s *session) Press(keys string, inBand bool) {
	s.do(func() {
		if inBand && s.audio.SendKeys(keys) == nil {
			return
		}
		s.sendInfo(keys)
	})
}

// sendInfo sends one key at a time, each once the last was answered, to keep their order.
func (s *session) sendInfo(keys string) {
	dialog := cmp.Or(s.dialog, s.early)
	if keys == "" || s.over || dialog == nil {
		return
	}
	req := dialog.NewRequest(sip.INFO)
	sipstack.SetBody(req, media.InfoType, media.InfoBody(keys[0]))
	dialog.Request(req, func(res *sip.Response, err error) {
		if err != nil || res.IsProvisional() {
			return
		}
		if len(keys) > 1 {
			s.sendInfo(keys[1:])
		} else if !s.over {
			s.listener(Signal{Kind: KeysTaken})
		}
	})
}

func (s *session) Refresh() {
	s.do(func() {
		if s.dialog == nil {
			return
		}
		req := s.dialog.NewRequest(sip.INVITE)
		sipstack.SetBody(req, media.SDPType, s.audio.SDP(media.SendRecv))
		s.inDialog(req, func(res *sip.Response, err error) {
			switch {
			case err != nil:
				s.release(Signal{Cause: isup.TemporaryFailure, Reason: "the re-INVITE failed: " + err.Error()})
			case !res.IsSuccess():
				// RFC 3261 §12.2.1.2 ends an INVITE dialog with a BYE even now. Whatever answers it is of no account.
				s.dialog.Request(s.dialog.NewRequest(sip.BYE), nil)
				s.release(Signal{Cause: isup.TemporaryFailure, Reason: fmt.Sprintf("the re-INVITE got %d", res.StatusCode)})
			case s.dialog.Ack(res, nil) && !s.over:
				s.listener(Signal{Kind: Refreshed})
			}
		})
	})
}

func (s *session) receive(tx *sipstack.ServerTx) {
	if s.dialog != nil && !s.dialog.Receive(tx) {
		return
	}
	switch req := tx.Request; {
	case req.Method == sip.BYE:
		tx.Reply(sip.StatusOK)
		if s.incoming != nil && !s.incoming.Answered() {
			s.incoming.Reply(sip.StatusRequestTerminated)
		}
		s.release(releaseIn(req))
	case req.Method == sip.INVITE && s.dialog != nil:
		s.takeSDP(req)
		tx.RespondUntilAck(s.answerTo(tx), func(*sip.Request) {})
	default:
		tx.Reply(sip.StatusOK)
	}
}

func (s *session) answerTo(tx *sipstack.ServerTx) *sip.Response {
	res := tx.NewResponse(sip.StatusOK, s.dialog.Contact)
	sipstack.SetBody(res, media.SDPType, s.audio.SDP(media.SendRecv))
	return res
}
