package ssf

import (
	"cmp"
	"errors"
	"sync/atomic"

	"github.com/sinlab/sinlab/internal/clock"
	"github.com/sinlab/sinlab/internal/hidden"
	"github.com/sinlab/sinlab/sigtran/ber"
	"github.com/sinlab/sinlab/sigtran/inap"
	"github.com/sinlab/sinlab/sigtran/tcap"
	"github.com/sinlab/sinlab/ssp/bcsm"
)

// Config describes a call layer. Only Do is required.
type Config struct {
	Provisioning Provisioning
	// SCP opens dialogues; a *sigtran.Endpoint does. If it is nil, every trigger
	// gets the default handling.
	SCP Opener
	// Variant is the protocol proposed to the SCP. The default is CS-2.
	Variant inap.Variant
	// Serves limits the triggers to one end of the call, where another node serves the other.
	Serves Scope
	// Native says that the host is a switch, to which no SIP mapping applies.
	Native bool
	// Do runs a function on the host's event queue. It is called from any goroutine.
	Do func(func())

	hiddenHooks
}

type hiddenHooks = hidden.Field[hooks]

// hooks are for sinlab's own lab.
type hooks struct {
	// Clock can skip timers. Nil is real time.
	Clock *clock.Clock
}

// Opener opens TCAP dialogues towards the SCP.
type Opener interface {
	Open(context ber.OID, handler tcap.Handler) (*tcap.Dialogue, error)
}

// Scope is the part of a call for which a node runs triggers.
type Scope uint8

const (
	// BothHalves is a node that serves caller and callee.
	BothHalves Scope = iota
	// OriginatingOnly leaves the callee's services to a later node.
	OriginatingOnly
	// TerminatingOnly takes calls whose caller was served by an earlier node.
	// It still serves the originating half of the calls that it forwards.
	TerminatingOnly
)

func (s Scope) includes(h *half) bool {
	switch s {
	case OriginatingOnly:
		return h.originating()
	case TerminatingOnly:
		return h.index > 0
	}
	return true
}

// Layer is the call layer of one switch or proxy.
type Layer struct {
	config       Config
	clock        *clock.Clock
	provisioning *Provisioning
	gaps         []gap

	calls, dialogues atomic.Int64
}

// New returns a layer with no calls. It may be called off the queue.
func New(config Config) *Layer {
	config.Variant = cmp.Or(config.Variant, inap.CS2)
	l := &Layer{config: config, clock: hidden.Of(&config).Clock}
	l.Provision(config.Provisioning)
	return l
}

// Provision replaces the static data. Calls under way keep what they began with.
func (l *Layer) Provision(p Provisioning) {
	p = p.WithDefaults()
	l.provisioning = &p
}

// NewCall returns a call for the host to Start.
func (l *Layer) NewCall(host Host) *Call {
	l.calls.Add(1)
	return &Call{layer: l, provisioning: l.provisioning, host: host}
}

// Held returns the number of calls and of open dialogues. It may be called off the queue.
func (l *Layer) Held() (calls, dialogues int) {
	return int(l.calls.Load()), int(l.dialogues.Load())
}

var errNoSCP = errors.New("no SCP is configured")

func (l *Layer) open(handler tcap.Handler) (*tcap.Dialogue, error) {
	if l.config.SCP == nil {
		return nil, errNoSCP
	}
	return l.config.SCP.Open(l.config.Variant.Context(), handler)
}

func (c *Call) mapping() bcsm.Mapping {
	if c.layer.config.Native {
		return bcsm.Native
	}
	return c.provisioning.Mapping
}
