package lab

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/sinlab/sinlab/internal/harness/subscriber"
	"github.com/sinlab/sinlab/internal/harness/trace"
	"github.com/sinlab/sinlab/internal/harness/verdict"
	"github.com/sinlab/sinlab/internal/media"
	"github.com/sinlab/sinlab/internal/number"
	"github.com/sinlab/sinlab/internal/serial"
	"github.com/sinlab/sinlab/internal/spiritsbody"
	"github.com/sinlab/sinlab/ssp/ssf"
)

// The steps of Internet Call Waiting.

// Offer is a call that a host has been offered. Settle follows its disposition.
type Offer struct {
	*subscriber.Call
	host *Host
	// The run's lock guards these.
	ended bool
	heard []int
}

// gatewayPort is the audio of a port, which stands for that of the caller whom the switch has connected to it.
type gatewayPort struct {
	audio *media.Session
	queue *serial.Queue
	heard []int
}

func (l *Lab) openPort(n number.Number, config media.Config) (_ *media.Session, err error) {
	port := &gatewayPort{queue: config.Queue}
	config.OnAnnouncement = func(id int) { l.tell(func(*Run) { port.heard = append(port.heard, id) }) }
	if port.audio, err = media.Open(config); err == nil {
		l.tell(func(r *Run) {
			if r.ports == nil {
				r.ports = map[number.Number]*gatewayPort{}
			}
			r.ports[n] = port
		})
	}
	return port.audio, err
}

func (h *Host) offered(l *Lab) func(*subscriber.Call) {
	return func(call *subscriber.Call) {
		o := &Offer{Call: call, host: h}
		call.Ended = func() { l.tell(func(*Run) { o.ended = true }) }
		call.Heard = func(id int) { l.tell(func(*Run) { o.heard = append(o.heard, id) }) }
		l.tell(func(*Run) { h.offers = append(h.offers, o) })
	}
}

// Register sends a REGISTER for a line, and returns its outcome.
func (h *Host) Register(line number.Number, seconds int, dialect spiritsbody.Dialect) subscriber.Outcome {
	r := h.run
	ctx, cancel := context.WithTimeout(r.ctx, r.lab.config.Patience)
	defer cancel()
	o := h.client.Register(ctx, line, seconds, dialect)
	if o.Err != nil {
		r.Fail("the REGISTER", "a final response", o.Err.Error())
	}
	if o.Accepted() && seconds > 0 {
		h.registered = append(h.registered, line)
	}
	return o
}

// Offers returns how many calls the host has been offered, once no more are on their way.
func (h *Host) Offers() (count int) {
	h.run.awaitQuiet()
	h.run.update(func() { count = len(h.offers) })
	return count
}

// Offered places a call, and returns once the host has been offered it.
func (h *Host) Offered(from, to number.Number) (o *Offer) {
	r := h.run
	var before int
	r.update(func() { before = len(h.offers) })
	for _, port := range r.lab.config.Network.CallWaiting.GatewayPorts {
		r.SetManner(port, Manner{AnswersAtOnce: true})
	}
	r.Place(from, to)
	r.Await("the host of "+string(to), "an INVITE", func() bool {
		if len(h.offers) > before {
			o = h.offers[before]
		}
		return o != nil || r.call.ended || len(r.call.Rings) > 0
	})
	if o == nil {
		r.failStep("the call to be offered to the host")
	}
	if o.Err != nil {
		r.Fail("the body of the INVITE", "two parts: SDP and the event", o.Err.Error())
	}
	return o
}

// Place is Dial without the wait, for a call that a host holds up.
func (r *Run) Place(from, to number.Number) { r.place(ssf.Setup{Calling: from, Called: to}) }

// Settle waits until the latest call has come to rest, which may take a foreign notifier as long as it may hold a call.
func (r *Run) Settle() { r.settle("the call to go as the host has chosen", r.holdTime()) }

func (r *Run) holdTime() time.Duration {
	if r.OwnNotifier() {
		return 0
	}
	return max(r.lab.config.Network.CallWaiting.RingTime, 20*time.Second)
}

// HangUpEarlier has the caller of the earliest call that is still up hang up, as a modem is dropped.
func (r *Run) HangUpEarlier() {
	var earlier *call
	r.update(func() {
		if i := slices.IndexFunc(r.calls, func(c *call) bool { return !c.ended && c != r.call }); i >= 0 {
			earlier = r.calls[i]
			earlier.leaving = true
		}
	})
	if earlier == nil {
		r.Fail("the earlier call", "it to be still up", "it has ended")
	}
	earlier.caller.HangUp()
	r.Await("the earlier call", "it to end", func() bool { return earlier.ended })
	r.awaitQuiet()
}

// AwaitEnd waits until the call has been withdrawn from the host, or has ended there.
func (o *Offer) AwaitEnd(expected string) {
	o.host.run.Await("the host's call", expected, func() bool { return o.ended })
}

// Converse checks that the host and the caller hear each other, through the gateway port
// that the call has reached. The caller's end of another notifier's gateway is out of the lab's reach.
func (o *Offer) Converse(fromCaller, fromHost int) {
	r := o.host.run
	reached := r.needLeg(talking).number
	ports := r.lab.config.Network.CallWaiting.GatewayPorts
	if !slices.Contains(ports, reached) {
		r.Fail("where the call went", "a gateway port: "+verdict.List(ports), string(reached))
	}
	if !r.OwnNotifier() {
		return
	}
	var port *gatewayPort
	r.update(func() { port = r.ports[reached] })
	if port == nil {
		r.Fail("the gateway port "+string(reached), "the one that was offered", "one that has no audio")
	}
	port.queue.Do(func() { port.audio.Play(fromCaller, nil) })
	o.Say(fromHost)
	r.Await("the caller's audio", "it to reach the host", func() bool { return slices.Contains(o.heard, fromCaller) })
	r.Await("the host's audio", "it to reach the caller's gateway port", func() bool { return slices.Contains(port.heard, fromHost) })
	r.update(func() {
		r.arrow(trace.Media, trace.Lane(reached), o.host.lane, true, fmt.Sprint("RTP, tones ", fromCaller), nil)
		r.arrow(trace.Media, trace.Lane(reached), o.host.lane, false, fmt.Sprint("RTP, tones ", fromHost), nil)
	})
}

// HangUp ends a call that the host took over VoIP.
func (o *Offer) HangUp() {
	r := o.host.run
	r.condemn(r.needLeg(talking))
	o.Call.HangUp()
	o.AwaitEnd("an answer to BYE")
	r.settle("the call to end at the caller", 0)
}
