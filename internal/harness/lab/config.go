// Package lab runs a scenario on one side at a time. It starts the nodes, drives
// the phones, and derives what happened from what passes on the wire.
package lab

import (
	_ "embed"
	"fmt"
	"sync"
	"time"

	"github.com/sinlab/sinlab/internal/netfile"
	"github.com/sinlab/sinlab/scp/spirits"
	"github.com/sinlab/sinlab/sigtran"
	"github.com/sinlab/sinlab/sigtran/inap"
	"github.com/sinlab/sinlab/ssp/bcsm"
	"github.com/sinlab/sinlab/ssp/sin"
)

// Config describes a lab. Only Network is required.
type Config struct {
	Network *netfile.Network
	// Transport is sctp, sctp+udp or tcp. Empty means kernel SCTP if the host has it, else sctp+udp.
	Transport string
	Layout
	// Now is the SCP's time of day, unless a run sets another. Zero means the moment at which the lab starts.
	Now time.Time
	// Patience is how long a run waits for something that should come at once. Zero means DefaultPatience.
	Patience time.Duration

	// SCP is the URL of an SCP that is not ours, to use instead of the lab's.
	SCP string
	// SCPMayBeDown lets the lab start without it, so that calls show the default handling.
	SCPMayBeDown bool
	// Rehearsal allows a run no more control of the lab's SCP than it would have of another.
	Rehearsal bool
	// IgnoreChecks leaves the calls unjudged. A spec's checks assume the events that our SCP arms.
	IgnoreChecks bool
	// Proxy is a SIN proxy that is not ours, to use instead of the lab's.
	Proxy *ForeignProxy
	// Notifier is the SPIRITS notifier of the SCP that is not ours.
	Notifier *ForeignNotifier
	// TuneNotifier may change the configuration of the lab's own notifier.
	TuneNotifier func(*spirits.Config)
	// Claims tells whether the device declares a feature, and whether it lists its features at all. Nil claims all.
	Claims func(feature string) (declared, known bool)
	// TuneProxy may change the configuration of each of the lab's own SIN proxies and of its link to the SCP.
	TuneProxy func(*sin.Config, *sigtran.Config)
}

// DefaultPatience is generous, so that a loaded machine fails no device.
const DefaultPatience = 10 * time.Second

// Layout is how the lab's own SIP side is built. The zero value is one SIN proxy on UDP.
type Layout struct {
	Topology Topology
	// B2BUA runs the SIN entity as a back-to-back user agent.
	B2BUA bool
	// Mapping overrides that of the network.
	Mapping bcsm.Mapping
	// Variant is what the switch and the proxy propose to the SCP. The default is CS-2.
	Variant inap.Variant
	// TLS connects the phones over TLS.
	TLS bool
	// Authenticate makes the proxy challenge the phones.
	Authenticate bool
	Notifying    NotifierLayout
}

// Topology is the path of a call on the SIP side.
type Topology uint8

const (
	// OneProxy runs both halves of the call model on one proxy.
	OneProxy Topology = iota
	// ThreeProxies has an originating and a terminating proxy, each with its own SCP, and a plain proxy between.
	ThreeProxies
	// ToPSTN has SIP callers reach lines through a gateway.
	ToPSTN
	// FromPSTN has lines call SIP phones through a gateway.
	FromPSTN
)

func listenURL(transport string) (string, error) {
	switch transport {
	case "":
		return sigtran.LoopbackURL(), nil
	case "sctp", "sctp+udp", "tcp":
		return transport + "://127.0.0.1:0", nil
	}
	return "", fmt.Errorf("%q is not a transport: choose sctp, sctp+udp or tcp", transport)
}

// BuiltInNetworkFile is the text of the network that the suite is written for.
//
//go:embed network.yaml
var BuiltInNetworkFile []byte

// BuiltInNetwork returns that network. It is shared, and must not be changed.
var BuiltInNetwork = sync.OnceValue(func() *netfile.Network {
	network, err := netfile.Parse("the built-in network", BuiltInNetworkFile)
	if err != nil {
		panic(err)
	}
	return network
})
