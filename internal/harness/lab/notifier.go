package lab

import (
	"context"
	"crypto/tls"
	"crypto/x509"
	"fmt"
	"time"

	"github.com/sinlab/sinlab/internal/harness/subscriber"
	"github.com/sinlab/sinlab/internal/harness/trace"
	"github.com/sinlab/sinlab/internal/hidden"
	"github.com/sinlab/sinlab/internal/netfile"
	"github.com/sinlab/sinlab/internal/number"
	"github.com/sinlab/sinlab/internal/sipstack"
	"github.com/sinlab/sinlab/scp/spirits"
)

const (
	notifierLane     trace.Lane = "notifier"
	eventGatewayLane trace.Lane = "SPIRITS gateway"
)

// NotifierLayout is how the lab's own notifier is set up. The zero value is that of `sinlab scp --spirits`.
type NotifierLayout struct {
	ArmingTime time.Duration
	MaxPerUser int
	// TLS makes it listen on TLS alone.
	TLS bool
	// HostOf names a subscriber whose host it knows beforehand.
	HostOf string
	// SMIME gives the notifier a key and each subscriber a certificate, and makes it listen on TCP.
	SMIME bool
}

// ForeignNotifier says how to reach a notifier that the lab did not start. Config.SCP is its SCP.
type ForeignNotifier struct {
	// Access is how hosts reach it, as phones reach a proxy.
	Access ForeignProxy
	// VLR is the URL at which it takes a VLR's reports.
	VLR string
}

// notifierNode is the lab's own notifier.
type notifierNode struct {
	*spirits.Notifier
	addr sipstack.Addr
	tls  *tls.Config
	// arranged is the host of NotifierLayout.HostOf.
	arranged *Host
}

// NotifierData returns what a network says about a notifier.
func NotifierData(network *netfile.Network) spirits.Data {
	waiting := network.CallWaiting
	data := spirits.Data{CountryCode: network.Data.CountryCode, ISPs: waiting.ISPs, GatewayPorts: waiting.GatewayPorts, RingTime: waiting.RingTime}
	for _, s := range network.Subscribers {
		data.Subscribers = append(data.Subscribers, spirits.Subscriber(s))
	}
	return data
}

// CredentialsOf returns those of a network's subscriber: the one named or, for "", the
// first who may watch the line. The password is empty if there is none.
func CredentialsOf(network *netfile.Network, user string, line number.Number) sipstack.Credentials {
	for _, s := range network.Subscribers {
		if s.User == user || user == "" && number.Listed(s.Lines, line) {
			return sipstack.Credentials{User: s.User, Password: string(s.Password)}
		}
	}
	return sipstack.Credentials{User: user}
}

// startNotifier gives the lab's own SCPs a notifier, if the network has anyone to notify.
func (l *Lab) startNotifier() (err error) {
	if l.config.SCP != "" || len(l.config.Network.Subscribers) == 0 {
		return nil
	}
	node, layout, config := &notifierNode{}, l.config.Notifying, spirits.Config{Data: NotifierData(l.config.Network)}
	config.SIP, config.ArmingTime, config.MaxPerUser = []string{"udp://127.0.0.1:0"}, layout.ArmingTime, layout.MaxPerUser
	hooks := hidden.Of(&config)
	hooks.Clock, hooks.OpenPort, hooks.Tap = l.sipClock, l.openPort, l.tapNotifier
	if layout.TLS {
		if node.tls, err = sipstack.SelfSigned(); err != nil {
			return err
		}
		config.SIP, config.TLS = []string{"tls://127.0.0.1:0"}, node.tls
	}
	var hostCertificate *x509.Certificate
	if layout.SMIME {
		keys, err := labKeys()
		if err != nil {
			return fmt.Errorf("making the keys for S/MIME: %w", err)
		}
		config.SIP, config.SMIME, hostCertificate = []string{"tcp://127.0.0.1:0"}, &keys.notifierPair, keys.Host.Certificate
	}
	for i := range config.Data.Subscribers {
		// The lab's hosts are its own, whatever addresses and certificates the network gives them.
		s := &config.Data.Subscribers[i]
		s.Certificate = hostCertificate
		if s.Host = ""; s.User == layout.HostOf {
			if node.arranged, err = l.arrangeHost(s.User); err != nil {
				return err
			}
			s.Host = node.arranged.client.Addr().String()
		}
	}
	if tune := l.config.TuneNotifier; tune != nil {
		tune(&config)
	}
	if node.Notifier, err = spirits.Listen(config); err != nil {
		return fmt.Errorf("starting the notifier: %w", err)
	}
	l.notifier, l.closers = node, append(l.closers, node.Close)
	node.addr, _ = sipstack.ParseURL(node.URLs()[0]) // the notifier's own spelling of its address
	l.nameLane(node.addr.AddrPort, notifierLane)
	return nil
}

// tapNotifier records what passes between the notifier and a gateway. Hosts record their own.
func (l *Lab) tapNotifier(packet sipstack.Packet) {
	if lane := l.laneOf(packet.Peer().AddrPort, ""); lane != "" {
		l.tell(func(r *Run) { r.sawSPIRITS(notifierLane, lane, packet) })
	}
}

// ReachNotifier returns once the foreign notifier answers a SUBSCRIBE, trying until the context ends.
func (l *Lab) ReachNotifier(ctx context.Context) error {
	addr := l.config.Notifier.Access.SIP
	h, err := l.openHost(subscriber.Config{Server: addr, Stack: sipstack.Config{Timers: sipstack.Timers{T1: retryInterval}}})
	if err != nil {
		return err
	}
	defer h.client.Close()
	for failure := h.client.Ping(ctx); failure != nil; failure = h.client.Ping(ctx) {
		select {
		case <-time.After(retryInterval):
		case <-ctx.Done():
			return fmt.Errorf("the notifier at %v does not answer SUBSCRIBE: %w", addr, failure)
		}
	}
	return nil
}

// Network returns the lab's network, which must not be changed.
func (r *Run) Network() *netfile.Network { return r.lab.config.Network }

// notifierAddr returns the address of the notifier, ours or not.
func (r *Run) notifierAddr() sipstack.Addr {
	switch l := r.lab; {
	case l.config.Notifier != nil:
		return l.config.Notifier.Access.SIP
	case l.config.SCP != "":
		r.Abort(Unsupported("it needs a SPIRITS notifier"))
	case l.notifier == nil:
		r.Abort(Unsupported("it needs a network with subscribers"))
	}
	return r.lab.notifier.addr
}

// OwnNotifier reports whether the notifier is the lab's, whose time can be skipped.
func (r *Run) OwnNotifier() bool { return r.lab.notifier != nil }

// WaitAtNotifier lets time pass for the notifier.
func (r *Run) WaitAtNotifier(d time.Duration) {
	if r.awaitQuiet(); r.OwnNotifier() {
		r.WaitInSIP(d)
	} else {
		r.wait(d, func() bool { return false })
	}
}
