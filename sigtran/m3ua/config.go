package m3ua

import (
	"cmp"
	"errors"
	"fmt"
	"net/netip"
	"time"
)

// Role is the part that a node plays, whichever end dials.
type Role uint8

// The roles, §1.2 and §4.3.
const (
	// IPSP is a peer of another IPSP, in the single exchange: the end that dials asks
	// to become active. It answers every request, so it also suits most ASPs and SGPs.
	IPSP Role = iota
	// DoubleIPSP is an IPSP in the double exchange: both ends ask.
	DoubleIPSP
	// ASP asks an SGP to become active, and refuses what only an SGP may receive.
	ASP
	// SGP only answers. It relays DATA between ASPs that have registered routing keys.
	SGP
)

// MaxAssociations is how many associations a listener holds; it aborts further ones.
const MaxAssociations = 1024

// Config sets up a Node. With the zero value a listener answers on whatever point
// code, routing context and network appearance it is called.
//
// The callbacks must not block for long, nor call Close. Those of different
// associations may run at the same time.
type Config struct {
	Role Role
	// PointCode is our own. If present, DATA for another is not delivered.
	PointCode Optional
	// Service is the service indicator that OnData serves; DATA for another is refused. Zero takes all.
	Service uint8
	// RoutingContext, NetworkAppearance and TrafficMode are sent if present, and others are refused.
	RoutingContext    Optional
	NetworkAppearance Optional
	TrafficMode       TrafficMode
	// ASPIdentifier goes in ASPUP.
	ASPIdentifier Optional
	// Register asks for a routing key for PointCode before becoming active.
	Register bool

	// Heartbeat is T(beat), by default 5 s: a peer silent for so long is sent BEAT, and
	// given up after twice as long again. A negative value sends none.
	Heartbeat time.Duration
	// AckTimeout is T(ack), by default 2 s: the wait before a request is sent again.
	AckTimeout time.Duration

	// OnData gets each message for us. The payload is valid only during the call.
	OnData func(from Route, data ProtocolData)
	// OnDown reports that an association was lost, or its ASP went down or restarted.
	OnDown func(lost *Association, reason error)
	// OnStatus gets each new result of Node.Status, in order.
	OnStatus func(error)
	// OnError gets what we refused, and the errors and troubles that a peer reported.
	OnError func(error)
	// OnDeviation describes what was accepted although the RFC forbids it.
	OnDeviation func(string)
	// Tap sees each message before it is handled or written.
	Tap func(Frame)
}

// Frame is a whole message as it passes. Whoever receives it may keep its data.
type Frame struct {
	Time          time.Time
	Outgoing      bool
	Local, Remote netip.AddrPort
	// Stream is 0 on TCP.
	Stream uint16
	Data   []byte
}

func (c Config) withDefaults() (Config, error) {
	switch {
	case c.Role > SGP:
		return c, fmt.Errorf("m3ua: %d is not a role", c.Role)
	case c.TrafficMode > Broadcast:
		return c, fmt.Errorf("m3ua: %v does not exist", c.TrafficMode)
	case c.PointCode.Value > maxPointCode:
		return c, fmt.Errorf("m3ua: point code %d exceeds 24 bits", c.PointCode.Value)
	case c.Register && !c.PointCode.Present:
		return c, errors.New("m3ua: registering a routing key needs our own point code")
	case c.AckTimeout < 0:
		return c, fmt.Errorf("m3ua: T(ack) of %v is negative", c.AckTimeout)
	}
	c.Heartbeat = cmp.Or(c.Heartbeat, 5*time.Second)
	c.AckTimeout = cmp.Or(c.AckTimeout, 2*time.Second)
	return c, nil
}
