package spirits

import (
	"slices"
	"time"

	"github.com/emiago/sipgo/sip"

	"github.com/sinlab/sinlab/internal/media"
	"github.com/sinlab/sinlab/internal/sipstack"
	"github.com/sinlab/sinlab/internal/smime"
	"github.com/sinlab/sinlab/internal/spiritsbody"
	"github.com/sinlab/sinlab/scp/internal/monitor"
	"github.com/sinlab/sinlab/services"
	"github.com/sinlab/sinlab/sigtran/inap"
)

const (
	// modemTime is the longest that a call waits for the subscriber to free the line.
	modemTime = 10 * time.Second
	// holdMargin keeps the switch's timer from expiring before ours.
	holdMargin = 5 * time.Second
	// maxOffers bounds the calls that are offered or carried at once. Each holds a socket.
	maxOffers = 512
)

// offeringPoints are the triggers at which a call can be offered.
var offeringPoints = []inap.EventType{inap.TermAttemptAuthorized, inap.TBusy}

// offer is a call that is offered to the host of a line that is online (RFC 3910 §5.4).
type offer struct {
	follower *follower
	host
	callID string
	invite *sipstack.ClientTx
	// timer bounds the wait for the subscriber's choice, and then that for the line.
	timer *sipstack.Timer
	// port is "" if the gateway has none free. The call is offered all the same, for the other dispositions.
	port  services.Number
	audio *media.Session
	// dialog is set once the subscriber has taken the call over VoIP.
	dialog *sipstack.Dialog

	awaitsLine, lineIsFree, ended bool
}

func openEcho(_ services.Number, config media.Config) (*media.Session, error) {
	audio, err := media.Open(config)
	if err == nil {
		audio.RelayTo(audio)
	}
	return audio, err
}

// freePort returns the gateway port that has rested longest, since the switch may still be clearing the others, or "".
func (n *Notifier) freePort() (port services.Number) {
	busy := map[services.Number]bool{}
	for _, o := range n.offers {
		busy[o.port] = true
	}
	for _, p := range n.data.Load().GatewayPorts {
		if !busy[p] && (port == "" || n.freed[p] < n.freed[port]) {
			port = p
		}
	}
	return port
}

func (f *follower) offerTo(to host, e monitor.Event) {
	n := f.notifier
	if len(n.offers) >= maxOffers {
		f.resume(monitor.Decision{Action: monitor.Busy})
		return
	}
	o := &offer{follower: f, host: to, port: n.freePort()}
	local := n.stack.LocalURI("", to.hop)
	var req *sip.Request
	var err error
	o.audio, err = n.hooks.OpenPort(o.port, media.Config{IP: n.stack.LocalIP(to.hop), Advertise: local.Host, Queue: n.stack.Queue()})
	if err == nil {
		req, err = o.invitation(local, e)
	}
	if err != nil {
		n.config.Logger.Warn("a call cannot be offered", "line", f.served, "reason", err)
		o.dispose(monitor.Decision{Action: monitor.Busy})
		return
	}
	o.callID = req.CallID().Value()
	f.offer, n.offers[o.callID] = o, o
	o.wait(n.data.Load().RingTime, monitor.Decision{Action: monitor.Unanswered})
	o.send(req)
}

func (o *offer) invitation(local sip.Uri, e monitor.Event) (*sip.Request, error) {
	f, n := o.follower, o.follower.notifier
	caller := string(f.facts.Calling)
	if f.facts.Withheld || caller == "" {
		caller = "anonymous"
	}
	req := sipstack.NewRequest(sip.INVITE, sipstack.WithUser(local, caller), sipstack.WithUser(local, string(f.served)))
	req.Recipient, req.From().DisplayName = o.uri, sipstack.QuoteName(e.Name)
	req.AppendHeader(n.stack.Contact("", o.hop))
	req.AppendHeader(allowEvents())
	name := spiritsbody.TAA
	if e.Type == inap.TBusy {
		name = spiritsbody.TB
	}
	contentType, body := spiritsbody.Invitation{
		SDP: o.audio.SDP(media.SendRecv), Dialect: o.dialect, Event: describe(name, spiritsbody.Request, f.parameters(e, n.national)),
	}.Encode()
	return req, o.user.link.SetBody(req, smime.Entity{Type: contentType, Body: body})
}

// wait holds the call for at most d, and then gives it up to a decision.
func (o *offer) wait(d time.Duration, otherwise monitor.Decision) {
	o.timer.Stop()
	o.timer = o.follower.notifier.stack.After(d, func() { o.dispose(otherwise) })
	o.follower.call.Hold(d + holdMargin)
}

func (o *offer) send(req *sip.Request) {
	o.invite = o.follower.notifier.stack.Request(req, o.hop, func(res *sip.Response, err error) {
		switch again := o.user.answerChallenge(req, res); {
		case err != nil:
			o.dispose(monitor.Decision{Action: monitor.Unanswered})
		case res.IsSuccess():
			o.accepted(req, res)
		case res.IsProvisional() || o.ended:
		case again != nil:
			o.send(again)
		case res.IsRedirection():
			o.redirected(res.Contact())
		default:
			o.dispose(monitor.Decision{Action: monitor.Busy})
		}
	})
}

// redirected follows a 3xx (RFC 3910 §5.4.2, step 2). A switch can route only to a number.
func (o *offer) redirected(contact *sip.ContactHeader) {
	f, n := o.follower, o.follower.notifier
	var readings []services.Number
	if contact != nil {
		readings = n.readings(numberIn(contact.Address))
	}
	switch {
	// A gateway port would put the caller through to someone else's call.
	case readings == nil || slices.Contains(n.data.Load().GatewayPorts, readings[0]):
		o.dispose(monitor.Decision{Action: monitor.Busy})
	case slices.Contains(readings, f.served):
		o.awaitLine()
	default:
		o.dispose(monitor.Decision{Action: monitor.Deflect, To: readings[0]})
	}
}

// awaitLine holds the call until the modem is dropped. That can be seen only of a call to a known ISP.
func (o *offer) awaitLine() {
	if o.lineIsFree {
		o.dispose(monitor.Decision{}) // the modem was quicker than the response
		return
	}
	o.awaitsLine = true
	o.wait(modemTime, monitor.Decision{})
}

// accepted connects the caller to the gateway port that was offered (RFC 3910 §5.4.3).
func (o *offer) accepted(req *sip.Request, res *sip.Response) {
	n := o.follower.notifier
	dialog := n.stack.ClientDialog(req, res, o.hop)
	dialog.Confined = true
	dialog.Ack(res, nil)
	if o.dialog != nil && o.dialog.ID == dialog.ID {
		return // a retransmission
	}
	if o.ended || o.dialog != nil {
		dialog.Request(dialog.NewRequest(sip.BYE), nil)
		return
	}
	o.dialog = dialog
	o.timer.Stop()
	answer, err := o.user.link.Body(res)
	if err == nil {
		_, err = o.audio.SetRemote(answer.Body)
	}
	if err != nil || o.port == "" {
		n.config.Logger.Warn("a call cannot be taken over VoIP", "line", o.follower.served, "gateway port", o.port, "answer", err)
		o.dispose(monitor.Decision{Action: monitor.Busy})
		return
	}
	o.follower.call.Arm(o.follower.wants())
	o.follower.resume(monitor.Decision{Action: monitor.Deflect, To: o.port})
}

// dispose ends the offer, and tells the switch what to do if it still waits.
func (o *offer) dispose(decision monitor.Decision) {
	if !o.ended {
		o.end()
		o.follower.resume(decision)
	}
}

// end frees the port, and withdraws the call from the subscriber.
func (o *offer) end() {
	n := o.follower.notifier
	if o.ended {
		return
	}
	o.ended = true
	o.timer.Stop()
	o.audio.Close()
	delete(n.offers, o.callID)
	n.offersEnded++
	n.freed[o.port] = n.offersEnded
	if d := o.dialog; d != nil {
		d.Request(d.NewRequest(sip.BYE), nil)
	} else if o.invite != nil {
		o.invite.Cancel()
	}
}

// receiveInCall takes a request in the dialog of a call that went over VoIP.
func (n *Notifier) receiveInCall(tx *sipstack.ServerTx) {
	id := sipstack.ServerDialogID(tx.Request)
	switch o := n.offers[id.CallID]; {
	case o == nil || o.dialog == nil || o.dialog.ID != id:
		tx.Reply(sip.StatusCallTransactionDoesNotExists)
	case !o.dialog.Receive(tx):
	case tx.Request.Method == sip.BYE:
		tx.Reply(sip.StatusOK)
		o.dialog = nil
		o.end()
		o.follower.call.Release()
	case tx.Request.Method == sip.INVITE:
		tx.Reply(sip.StatusNotAcceptableHere) // the session stays as it is (RFC 3261 §14.2)
	default:
		tx.Reply(sip.StatusNotImplemented)
	}
}
