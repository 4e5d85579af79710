package sigtran

import (
	"context"
	"sync"
	"sync/atomic"

	"github.com/sinlab/sinlab/sigtran/ber"
	"github.com/sinlab/sinlab/sigtran/m3ua"
	"github.com/sinlab/sinlab/sigtran/tcap"
	"github.com/sinlab/sinlab/sigtran/transport"
)

// Endpoint is one SS7 end node. Its methods are safe for concurrent use. Sending on
// its dialogues never blocks, and keeps each dialogue's messages in order. When an
// association is lost, its dialogues are aborted with the reason.
type Endpoint struct {
	config  Config
	listens bool
	node    *m3ua.Node
	stack   *tcap.Stack
	peers   sync.Map // *m3ua.Association to *peer
	opened  atomic.Uint32
	// keepsDefaults is set once a dialler has called first, so that a dialogue from its peer does not redirect it.
	keepsDefaults atomic.Bool
}

// Listen returns an endpoint that accepts associations. Port 0 picks a free port.
func Listen(url string, config Config) (*Endpoint, error) {
	return start(&Endpoint{config: config, listens: true}, url, m3ua.Listen)
}

// Dial returns at once an endpoint that keeps one association up, trying again at most
// half a second after each failure. It fails only if no attempt could succeed.
func Dial(url string, config Config) (*Endpoint, error) {
	return start(&Endpoint{config: config}, url, m3ua.Dial)
}

func start(e *Endpoint, url string, connect func(transport.Address, m3ua.Config) (*m3ua.Node, error)) (*Endpoint, error) {
	c := &e.config
	address, err := c.applyURL(url)
	if err != nil {
		return nil, err
	}
	e.stack = tcap.NewStack(tcap.Config{
		Accept: c.Accept, Unidirectional: c.Unidirectional,
		MaxDialogues: c.MaxDialogues, IdleTimeout: c.IdleTimeout, AfterFunc: c.AfterFunc,
	})
	e.node, err = connect(address, m3ua.Config{
		Role:              c.Role,
		PointCode:         m3ua.Optional{Value: uint32(c.Local.PointCode), Present: c.Local.PointCode != 0},
		Service:           m3ua.ServiceSCCP,
		RoutingContext:    c.RoutingContext,
		NetworkAppearance: c.NetworkAppearance,
		TrafficMode:       c.TrafficMode,
		ASPIdentifier:     c.ASPIdentifier,
		Register:          c.Register,
		Heartbeat:         c.Heartbeat,
		OnData:            e.receive,
		OnDown:            e.lose,
		OnStatus:          c.OnStatus,
		OnError:           c.OnError,
		OnDeviation:       func(what string) { e.deviate(ber.Deviation{Layer: "m3ua", Field: "message", Reason: what}) },
		Tap:               c.Tap,
	})
	if err != nil {
		return nil, err
	}
	return e, nil
}

// URL returns the address listened on, with its real port, or the one dialled. It
// leaves out the SS7 parameters, so a peer can dial a listener's URL as it is.
func (e *Endpoint) URL() string { return e.node.Address().String() }

// Transport says in words what carries the associations, such as "kernel SCTP".
func (e *Endpoint) Transport() string { return e.node.Address().Scheme.Describe() }

// Status returns nil if an ASP is active. Otherwise the error says why none is, and wraps
// m3ua.ErrNoAssociation, m3ua.ErrClosed, or m3ua.ErrNotActive and any m3ua.ErrorCode that refused us.
func (e *Endpoint) Status() error { return e.node.Status() }

// WaitActive waits until an ASP is active. If ctx ends first, the error wraps both its error and the status.
func (e *Endpoint) WaitActive(ctx context.Context) error { return e.node.WaitActive(ctx) }

// Open makes a dialogue with the remote party, which sends nothing until its Begin.
// It fails at once, with the reason, if no ASP is active or the destination is unavailable.
func (e *Endpoint) Open(applicationContext ber.OID, handler tcap.Handler) (*tcap.Dialogue, error) {
	r, err := e.outboundRoute(applicationContext)
	if err != nil {
		return nil, err
	}
	return e.stack.Open(r, applicationContext, handler)
}

// Dialogues returns how many dialogues are open.
func (e *Endpoint) Dialogues() int { return e.stack.Len() }

// Ping is a barrier: it sends BEAT behind the traffic of every active association and waits
// for the answers. A peer of this package has by then run the handlers of all that was sent
// before, and what they sent back has been handled here. It fails if no ASP is active.
func (e *Endpoint) Ping(ctx context.Context) error { return e.node.Ping(ctx) }

// DropAssociations aborts every association, as a fault would. Status shows it on
// return, and the dialogues are aborted soon after. An endpoint that dials reconnects.
func (e *Endpoint) DropAssociations() { e.node.DropAssociations() }

// Close aborts the open dialogues, delivers what is queued, takes the ASPs down,
// and ends every association and goroutine.
func (e *Endpoint) Close() {
	e.stack.Close()
	e.node.Close()
}

func (e *Endpoint) report(err error) {
	if err != nil && e.config.OnError != nil {
		e.config.OnError(err)
	}
}

func (e *Endpoint) deviate(deviations ...ber.Deviation) {
	if e.config.OnDeviation != nil {
		for _, d := range deviations {
			e.config.OnDeviation(d)
		}
	}
}
