package spirits

import (
	"slices"
	"time"

	"github.com/sinlab/sinlab/internal/number"
	"github.com/sinlab/sinlab/internal/sipstack"
	"github.com/sinlab/sinlab/internal/spiritsbody"
	"github.com/sinlab/sinlab/scp/internal/monitor"
	"github.com/sinlab/sinlab/services"
	"github.com/sinlab/sinlab/sigtran/inap"
	"github.com/sinlab/sinlab/sigtran/isup"
)

// requestTime bounds how long a call waits for a subscriber in mode R. It is well within any Tssf in use.
const requestTime = 2 * time.Second

// detectionPoints joins the events of RFC 3910 §5.2 to INAP's.
var detectionPoints = map[spiritsbody.Name]inap.EventType{
	spiritsbody.OAA:  inap.OrigAttemptAuthorized,
	spiritsbody.OCI:  inap.CollectedInfo,
	spiritsbody.OAI:  inap.AnalysedInformation,
	spiritsbody.OA:   inap.OAnswer,
	spiritsbody.OTS:  inap.OTermSeized,
	spiritsbody.ONA:  inap.ONoAnswer,
	spiritsbody.OCPB: inap.OCalledPartyBusy,
	spiritsbody.ORSF: inap.RouteSelectFailure,
	spiritsbody.OMC:  inap.OMidCall,
	spiritsbody.OAB:  inap.OAbandon,
	spiritsbody.OD:   inap.ODisconnect,
	spiritsbody.TA:   inap.TAnswer,
	spiritsbody.TNA:  inap.TNoAnswer,
	spiritsbody.TMC:  inap.TMidCall,
	spiritsbody.TAB:  inap.TAbandon,
	spiritsbody.TD:   inap.TDisconnect,
	spiritsbody.TAA:  inap.TermAttemptAuthorized,
	spiritsbody.TFSA: inap.FacilitySelectedAndAvailable,
	spiritsbody.TB:   inap.TBusy,
}

var callEvents = spiritsbody.INDPs.Names()

// tap is the notifier as an SCP sees it.
type tap Notifier

func (t *tap) Follow(call monitor.Call, facts services.Call, terminating bool) monitor.Follower {
	n, served := (*Notifier)(t), facts.Called
	if !terminating {
		// The onward leg of a forwarded call is no call of the caller's, who must not learn where it goes.
		if served = facts.Calling; facts.Redirection.Count > 0 {
			return nil
		}
	}
	data := n.data.Load()
	dialsISP := !terminating && number.Listed(data.ISPs, facts.Called) && slices.ContainsFunc(data.Subscribers, func(s Subscriber) bool { return s.owns(served) })
	if _, watched := n.watched.Load(served); !watched && !dialsISP {
		return nil
	}
	return &follower{notifier: n, call: call, facts: facts, served: served, terminating: terminating, dialsISP: dialsISP}
}

// follower follows one dialogue of a line.
type follower struct {
	notifier *Notifier
	call     monitor.Call
	// facts are those at the trigger.
	facts                 services.Call
	served                services.Number
	terminating, dialsISP bool

	line *line // nil before the trigger
	// online is set once the ISP has answered.
	online bool
	offer  *offer
	// waiting resumes a call that waits, and patience bounds the wait for subscribers in mode R.
	waiting  func(monitor.Decision)
	patience *sipstack.Timer
}

func (f *follower) Met(e monitor.Event) { f.notifier.stack.Queue().Do(func() { f.met(e) }) }

func (f *follower) Over() { f.notifier.stack.Queue().Do(f.over) }

func (f *follower) met(e monitor.Event) {
	n, atTrigger := f.notifier, f.line == nil
	f.patience.Stop()
	if f.waiting = e.Resume; n.closed {
		f.resume(monitor.Decision{})
		return
	}
	if atTrigger {
		f.line = n.line(f.served)
		f.line.followers = append(f.line.followers, f)
	}
	f.online = f.online || f.dialsISP && e.Type == inap.OAnswer

	// The call waits until each subscriber in mode R has answered its NOTIFY.
	var patience *sipstack.Timer
	unanswered := 1
	answered := func() {
		if unanswered--; unanswered == 0 && f.patience == patience {
			patience.Stop()
			f.proceed(e)
		}
	}
	for _, s := range slices.Clone(f.line.subscriptions) {
		name, fires := s.firedBy(e.Type, atTrigger)
		if !fires {
			continue
		}
		var done func()
		if s.modes[name] == spiritsbody.Request && e.Resume != nil {
			done = answered
			unanswered++
		}
		s.fire(s.dialect.Encode(describe(name, s.modes[name], f.parameters(e, s.write))), done)
	}
	if unanswered > 1 {
		patience = n.stack.After(requestTime, func() {
			unanswered = 0
			f.proceed(e)
		})
	}
	f.patience = patience
	f.call.Arm(f.wants())
	answered()
}

// firedBy returns the subscription's first event that a detection point shows to have happened.
func (s *subscription) firedBy(met inap.EventType, atTrigger bool) (spiritsbody.Name, bool) {
	for _, name := range callEvents {
		// Digits are collected only from a line that may call, so OAA needs no trigger of its own.
		implied := atTrigger && name == spiritsbody.OAA && met == inap.CollectedInfo
		if _, wanted := s.modes[name]; wanted && (detectionPoints[name] == met || implied) {
			return name, true
		}
	}
	return "", false
}

func (f *follower) parameters(e monitor.Event, write func(services.Number) string) map[spiritsbody.Parameter]string {
	known := map[spiritsbody.Parameter]string{
		spiritsbody.Calling: write(f.facts.Calling),
		spiritsbody.Called:  write(e.Called),
		spiritsbody.Dialled: string(f.facts.Called),
		spiritsbody.Cause:   spiritsbody.Busy,
	}
	if f.terminating {
		if known[spiritsbody.Called] = write(f.served); f.facts.Withheld {
			known[spiritsbody.Calling] = "anonymous"
		}
	}
	if e.Cause != 0 && e.Cause != isup.UserBusy {
		known[spiritsbody.Cause] = spiritsbody.Unreachable
	}
	return known
}

// proceed lets the call go on from an event, unless it is for a line that is online.
func (f *follower) proceed(e monitor.Event) {
	to, online := f.line.host()
	if online && e.Offered && f.waiting != nil && !f.notifier.closed && slices.Contains(offeringPoints, e.Type) {
		f.offerTo(to, e)
	} else {
		f.resume(monitor.Decision{})
	}
}

func (f *follower) resume(decision monitor.Decision) {
	if resume := f.waiting; resume != nil {
		f.waiting = nil
		resume(decision)
	}
}

func (f *follower) wants() (wants []monitor.Want) {
	for _, name := range callEvents {
		for _, s := range f.line.subscriptions {
			if mode, wanted := s.modes[name]; wanted {
				wants = append(wants, monitor.Want{Type: detectionPoints[name], Request: mode == spiritsbody.Request})
			}
		}
	}
	if f.dialsISP {
		wants = append(wants, monitor.Want{Type: inap.OAnswer}, monitor.Want{Type: inap.ODisconnect})
	}
	if f.offer != nil && f.offer.dialog != nil {
		wants = append(wants, monitor.Want{Type: inap.TDisconnect})
	}
	return wants
}

func (f *follower) over() {
	f.patience.Stop()
	if f.waiting = nil; f.line == nil {
		return
	}
	if f.offer != nil {
		f.offer.end()
	}
	f.line.followers = without(f.line.followers, f)
	if f.online {
		f.line.modemDropped()
	}
	f.line.changed()
}
