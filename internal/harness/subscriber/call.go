package subscriber

import (
	"github.com/emiago/sipgo/sip"

	"github.com/sinlab/sinlab/internal/media"
	"github.com/sinlab/sinlab/internal/number"
	"github.com/sinlab/sinlab/internal/sipstack"
	"github.com/sinlab/sinlab/internal/smime"
	"github.com/sinlab/sinlab/internal/spiritsbody"
)

// Call is a call that Internet Call Waiting offers (RFC 3910 §5.4).
type Call struct {
	Request *sip.Request
	spiritsbody.Invitation
	// Err says why the body is not an invitation.
	Err error
	// Config.OnCall sets these. Ended gets the notifier's CANCEL or BYE, or the
	// answer to HangUp. Heard gets the announcements in the caller's audio.
	Ended func()
	Heard func(id int)

	client *Client
	tx     *sipstack.ServerTx
	dialog *sipstack.Dialog
	audio  *media.Session
	stop   func()
}

func (c *Client) offered(tx *sipstack.ServerTx) {
	if c.config.OnCall == nil {
		tx.Reply(sip.StatusTemporarilyUnavailable)
		return
	}
	call := &Call{Request: tx.Request, client: c, tx: tx, stop: func() {}}
	var body smime.Entity
	if body, call.Err = c.config.SMIME.Body(tx.Request); call.Err != nil {
		tx.Reply(smime.Status(call.Err))
		c.config.OnCall(call)
		return
	}
	call.Invitation, call.Err = spiritsbody.DecodeInvitation(body.Type, body.Body)
	tx.OnCancel = func(cancel *sipstack.ServerTx) {
		cancel.Reply(sip.StatusOK)
		tx.Reply(sip.StatusRequestTerminated)
		call.end()
	}
	tx.Reply(sip.StatusRinging)
	c.config.OnCall(call)
}

// Reject turns the call down.
func (c *Call) Reject(status int) { c.client.do(func() { c.tx.Reply(status) }) }

// Redirect sends the call to a number: the line's own, to take it there, or any other.
func (c *Call) Redirect(to number.Number) {
	c.client.do(func() { c.tx.Reply(sip.StatusMovedTemporarily, &sip.ContactHeader{Address: c.client.URI(to)}) })
}

// Accept takes the call over VoIP, or refuses it with 488 if the offer is of no use.
func (c *Call) Accept() {
	client := c.client
	client.do(func() {
		if c.tx.Answered() {
			return
		}
		var err error
		c.audio, err = media.Open(media.Config{
			IP: client.stack.LocalIP(c.tx.Source), Advertise: client.config.Stack.Advertise, Queue: client.stack.Queue(),
			OnAnnouncement: c.Heard, Tap: client.config.MediaTap,
		})
		if err == nil {
			_, err = c.audio.SetRemote(c.SDP)
		}
		dialog := c.tx.Dialog(client.config.Credentials.User)
		res := c.tx.NewResponse(sip.StatusOK, dialog.Contact)
		if err == nil {
			err = client.config.SMIME.SetBody(res, smime.Entity{Type: media.SDPType, Body: c.audio.SDP(media.SendRecv)})
		}
		if err != nil {
			c.audio.Close()
			c.tx.Reply(sip.StatusNotAcceptableHere)
			return
		}
		c.dialog = dialog
		c.dialog.Confined, client.calls[c.dialog.ID.CallID] = true, c
		c.stop = c.tx.RespondUntilAck(res, func(*sip.Request) {})
	})
}

// Say plays an announcement to the caller of a call that was accepted.
func (c *Call) Say(id int) {
	c.client.do(func() {
		if c.dialog != nil {
			c.audio.Play(id, nil)
		}
	})
}

// HangUp ends a call that was accepted.
func (c *Call) HangUp() {
	c.client.do(func() {
		if c.dialog == nil {
			return
		}
		send := func(req *sip.Request, onResponse sipstack.ResponseFunc) { c.dialog.Request(req, onResponse) }
		c.client.transact(c.dialog.NewRequest(sip.BYE), send, 0, func(Outcome) { c.end() })
	})
}

func (c *Call) end() {
	c.stop()
	c.audio.Close()
	delete(c.client.calls, c.Request.CallID().Value())
	c.Ended()
}
