package sigtran

import (
	"errors"
	"fmt"
	"net/netip"
	"time"

	"github.com/sinlab/sinlab/sigtran/ber"
	"github.com/sinlab/sinlab/sigtran/m3ua"
	"github.com/sinlab/sinlab/sigtran/sccp"
	"github.com/sinlab/sinlab/sigtran/tcap"
)

// Party is the SS7 identity of one end. A zero field is not configured.
type Party struct {
	// PointCode is by default 1 at the end that dials and 2 at the end that listens.
	PointCode sccp.PointCode
	// Subsystem is by default the other party's, or else 241 (146 for a CAP dialogue).
	Subsystem sccp.SSN
	// GlobalTitle, if given, is what messages are routed on.
	GlobalTitle sccp.GlobalTitle
}

// Config sets up an Endpoint. With no addresses configured, an endpoint answers whatever
// point code, subsystem and routing context it is called on, over the association that asked.
//
// The callbacks, and the handlers of dialogues, run on the goroutine that reads an
// association, and those of different associations at the same time. They may send, but
// must not call Close, Ping or WaitActive. While one runs, its association waits.
type Config struct {
	// Local is our identity. If its point code or subsystem is given, others are refused.
	Local Party
	// Remote is where Open sends. If it is not given, Open addresses whoever last
	// began a dialogue on the association, or else the defaults. An endpoint that dials,
	// and has used the defaults once, keeps to them.
	Remote Party
	// NetworkIndicator is 0 for the international network and 2 for a national one.
	NetworkIndicator uint8

	// These are as in m3ua.Config.
	Role              m3ua.Role
	RoutingContext    m3ua.Optional
	NetworkAppearance m3ua.Optional
	TrafficMode       m3ua.TrafficMode
	ASPIdentifier     m3ua.Optional
	Register          bool
	Heartbeat         time.Duration

	// Accept is asked about each incoming dialogue, and returns its handler, or nil to refuse it.
	Accept func(*tcap.Dialogue) tcap.Handler
	// These are as in tcap.Config.
	Unidirectional func(tcap.Route, *tcap.Message)
	MaxDialogues   int
	IdleTimeout    time.Duration
	AfterFunc      func(time.Duration, func()) tcap.Timer

	// OnStatus gets each new result of Endpoint.Status, in order.
	OnStatus func(error)
	// OnError gets what any layer refused or discarded, and the troubles that a peer reported.
	OnError func(error)
	// OnDeviation gets what M3UA, SCCP or TCAP accepted although its standard forbids it.
	OnDeviation func(ber.Deviation)

	// Tap sees each M3UA message before it is handled or written.
	Tap func(m3ua.Frame)
	// TapTCAP sees each whole TCAP message as it is on the wire, before it is handled or
	// queued. An outgoing message's dialogue is locked, so the tap must not call into it.
	TapTCAP func(TCAPFrame)
	// FilterTCAP injects faults. It stands between TapTCAP and the dialogues, and a
	// message goes on only when the filter calls pass: now, later, twice, or with other
	// octets. For an outgoing message, its result is the sender's. Like TapTCAP it must
	// not call into a dialogue.
	FilterTCAP func(frame TCAPFrame, pass func(data []byte) error) error
}

// TCAPFrame is a whole TCAP message as it passes. Its data may be kept, but not changed.
type TCAPFrame struct {
	Time            time.Time
	Outgoing        bool
	Peer            netip.AddrPort
	OPC, DPC        sccp.PointCode
	Called, Calling sccp.Address
	Data            []byte
}

// address returns the SCCP address of a party whose defaults are filled in.
func (p Party) address() sccp.Address {
	if p.GlobalTitle.Indicator != 0 {
		return sccp.Address{RouteOnGT: true, SSN: p.Subsystem, GlobalTitle: p.GlobalTitle}
	}
	return sccp.Address{SSN: p.Subsystem, HasPointCode: true, PointCode: p.PointCode}
}

func (p Party) check() error {
	switch {
	case p.PointCode > sccp.MaxPointCode:
		return fmt.Errorf("point code %v exceeds %v", p.PointCode, sccp.MaxPointCode)
	case p.Subsystem == sccp.ManagementSSN:
		return errors.New("subsystem 1 is SCCP's own")
	case p.GlobalTitle == sccp.GlobalTitle{}:
		return nil
	}
	return sccp.Address{RouteOnGT: true, SSN: p.Subsystem, GlobalTitle: p.GlobalTitle}.Validate()
}

func (c *Config) check() error {
	if c.NetworkIndicator > 3 {
		return fmt.Errorf("network indicator %d is not from 0 to 3", c.NetworkIndicator)
	}
	if c.Register && c.Local.PointCode == 0 {
		return errors.New("registering a routing key needs our own point code (opc)")
	}
	return errors.Join(c.Local.check(), c.Remote.check())
}
