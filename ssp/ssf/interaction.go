package ssf

import (
	"cmp"
	"strings"
	"time"

	"github.com/sinlab/sinlab/internal/clock"
	"github.com/sinlab/sinlab/sigtran/inap"
	"github.com/sinlab/sinlab/sigtran/isup"
	"github.com/sinlab/sinlab/sigtran/tcap"
)

const (
	defaultFirstDigitTimeout = 10 * time.Second
	defaultInterDigitTimeout = 5 * time.Second
	// maxQueuedPrompts bounds the announcements that the SCP may queue.
	maxQueuedPrompts = 16
)

// interaction is a caller connected to the host's resource. It plays the SCP's
// announcements in turn and collects digits; meanwhile Tssf does not run.
type interaction struct {
	suspension *suspension
	resource   Resource
	// prompts holds the current one first.
	prompts []prompt
	started bool
	playing bool
	digits  string
	timeout *clock.Timer
}

// prompt is a PlayAnnouncement, or with collect set a PromptAndCollectUserInformation.
type prompt struct {
	invoke        tcap.Component
	announcement  int
	collect       *inap.PromptAndCollect
	report        bool
	stayConnected bool
}

func (c *Call) interaction() *interaction {
	if c.waiting == nil {
		return nil
	}
	return c.waiting.interaction
}

// interact carries out an operation on the resource.
func (s *suspension) interact(invoke tcap.Component, operation inap.Operation) inap.ErrorCode {
	c := s.relationship.half.call
	if _, connecting := operation.(*inap.ConnectToResource); connecting {
		resource, hasMedia := c.host.(Resource)
		switch {
		case !hasMedia:
			// Of this operation's errors, taskRefused is the one for "cannot".
			return inap.TaskRefused
		case s.interaction != nil || c.clearing:
			return inap.UnexpectedComponentSequence
		}
		s.interaction = &interaction{suspension: s, resource: resource}
		return accepted
	}
	i := s.interaction
	if i == nil {
		return inap.UnexpectedComponentSequence
	}
	if len(i.prompts) == maxQueuedPrompts {
		return inap.UnavailableResource
	}
	switch op := operation.(type) {
	case *inap.PlayAnnouncement:
		i.prompts = append(i.prompts, prompt{
			invoke: invoke, announcement: op.Information.Message,
			report: op.RequestAnnouncementComplete, stayConnected: op.DisconnectFromIPForbidden,
		})
	case *inap.PromptAndCollect:
		i.prompts = append(i.prompts, prompt{
			invoke: invoke, announcement: op.Information.Message, collect: op, stayConnected: op.DisconnectFromIPForbidden,
		})
	case *inap.DisconnectForwardConnection:
		i.disconnect()
		s.relationship.startTssf(c.provisioning.Tssf)
	}
	return accepted
}

func (i *interaction) call() *Call { return i.suspension.relationship.half.call }

// advance starts the next prompt, unless one is under way.
func (i *interaction) advance() {
	if i == nil || i.started || len(i.prompts) == 0 {
		return
	}
	stop(&i.suspension.relationship.tssf)
	i.started, i.playing, i.digits = true, true, ""
	if announcement := i.prompts[0].announcement; announcement != 0 {
		i.resource.Play(announcement)
	} else {
		i.played()
	}
}

func (i *interaction) played() {
	if !i.playing {
		return
	}
	i.playing = false
	r, current := i.suspension.relationship, i.prompts[0]
	if current.collect != nil {
		i.awaitKey()
		return
	}
	if current.report {
		components, err := r.variant().Invoke(r.dialogue, &inap.SpecializedResourceReport{})
		if err == nil {
			components[0].Linked, components[0].LinkedID = true, current.invoke.InvokeID
			r.reply(components[0], nil)
		}
	}
	i.next()
}

// key takes a key of the entry. Keys typed ahead of the end of a prompt that
// cannot be interrupted are kept.
func (i *interaction) key(key byte) {
	if !i.started || i.prompts[0].collect == nil || i.entered() {
		return
	}
	collect := i.prompts[0].collect
	i.digits += string(rune(key))
	if collect.CancelDigits != "" && strings.HasSuffix(i.digits, collect.CancelDigits) {
		i.digits = ""
	}
	if collect.Interruptible {
		i.silence()
	}
	if !i.playing {
		i.awaitKey()
	}
}

func (i *interaction) entered() bool {
	collect := i.prompts[0].collect
	return len(i.digits) >= max(collect.MaxDigits, 1) || collect.EndDigits != "" && strings.HasSuffix(i.digits, collect.EndDigits)
}

func (i *interaction) awaitKey() {
	if i.entered() {
		i.deliver()
		return
	}
	collect := i.prompts[0].collect
	limit := cmp.Or(collect.InterDigitTimeout.Duration(), defaultInterDigitTimeout)
	if i.digits == "" {
		limit = cmp.Or(collect.FirstDigitTimeout.Duration(), defaultFirstDigitTimeout)
	}
	i.call().after(&i.timeout, limit, i.deliver)
}

func (i *interaction) deliver() {
	stop(&i.timeout)
	r, current := i.suspension.relationship, i.prompts[0]
	if len(i.digits) < max(current.collect.MinDigits, 1) {
		r.refuse(current.invoke, inap.ImproperCallerResponse)
	} else {
		r.reply(r.variant().ReturnResult(current.invoke, &inap.ReceivedInformation{Digits: isup.GenericDigits{Digits: i.digits}}))
	}
	i.next()
}

func (i *interaction) next() {
	stayConnected := i.prompts[0].stayConnected
	i.prompts, i.started = i.prompts[1:], false
	i.suspension.relationship.startTssf(i.call().provisioning.Tssf)
	if stayConnected {
		i.advance()
	} else {
		i.disconnect()
	}
}

func (i *interaction) silence() {
	if i.playing {
		i.playing = false
		i.resource.StopPlaying()
	}
}

func (i *interaction) disconnect() {
	if i != nil {
		i.silence()
		stop(&i.timeout)
		i.suspension.interaction = nil
	}
}
