package lab

import (
	"context"
	"fmt"
	"sync/atomic"
	"time"

	"github.com/sinlab/sinlab/internal/capture"
	"github.com/sinlab/sinlab/internal/harness/trace"
	"github.com/sinlab/sinlab/scp"
	"github.com/sinlab/sinlab/sigtran"
	"github.com/sinlab/sinlab/sigtran/m3ua"
	"github.com/sinlab/sinlab/sigtran/tcap"
)

// link is the association between one switch or proxy and its SCP. The lab has
// one end of it or both, and taps the SCP's end if it can.
type link struct {
	node, scp      trace.Lane
	client, server *sigtran.Endpoint
	// deaf is set once the far end has ignored a heartbeat, so that it is not waited for again.
	deaf bool
	// refusal is what the SCP's end last refused, unless it has taken a dialogue since.
	refusal atomic.Pointer[error]
}

func (k *link) tapped() *sigtran.Endpoint {
	if k.server != nil {
		return k.server
	}
	return k.client
}

// heartbeatPatience bounds the wait for a foreign peer's BEAT Ack, which no spec depends on.
const heartbeatPatience = time.Second

// flush waits until what either end has sent so far has been handled.
func (k *link) flush(ctx context.Context) {
	endpoint := k.tapped()
	if k.deaf || endpoint.Status() != nil {
		return
	}
	if k.client == nil || k.server == nil {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, heartbeatPatience)
		defer cancel()
	}
	k.deaf = endpoint.Ping(ctx) != nil && ctx.Err() != nil
}

// attachPatience is how long an SCP that may be down gets to come up.
const attachPatience = 2 * time.Second

// link connects one of our own nodes to its SCP.
func (b *builder) link(node, scpLane trace.Lane, config sigtran.Config) *link {
	l := b.lab
	k := &link{node: node, scp: scpLane}
	url := l.config.SCP
	if url == "" && b.err == nil {
		if url, b.err = listenURL(l.config.Transport); b.err == nil {
			b.serve(k, url)
		}
	}
	if b.err != nil {
		return nil
	}
	if k.server != nil {
		url = k.server.URL()
	} else {
		b.tap(k, &config, false)
	}
	if k.client, b.err = sigtran.Dial(url, config); b.err != nil {
		return nil
	}
	l.closers = append(l.closers, k.client.Close)
	if k.server == nil && l.config.SCPMayBeDown {
		ctx, cancel := context.WithTimeout(b.ctx, min(attachPatience, l.config.Network.Switch.WithDefaults().Tssf))
		defer cancel()
		_ = k.client.WaitActive(ctx) // a call that needs the SCP names the reason
	} else if err := k.client.WaitActive(b.ctx); err != nil {
		b.err = fmt.Errorf("the %s cannot reach the SCP at %s: %w", node, url, err)
	}
	return k
}

// serve starts the SCP's end of a link. All links but a terminating proxy's share one SCP.
func (b *builder) serve(k *link, url string) {
	l := b.lab
	var server *scp.SCP
	if len(l.scps) > 0 && k.scp == "SCP" {
		server = l.scps[0]
	} else if server, b.err = l.newSCP(); b.err != nil {
		return
	}
	config := sigtran.Config{
		Accept: func(d *tcap.Dialogue) tcap.Handler {
			k.refusal.Store(nil)
			return l.accept(k, server, d)
		},
		FilterTCAP: func(frame sigtran.TCAPFrame, pass func([]byte) error) error {
			return l.delayInstruction(k, frame, pass)
		},
		OnError:  func(err error) { k.refusal.Store(&err) },
		OnStatus: func(error) { k.refusal.Store(nil) },
	}
	b.tap(k, &config, true)
	if k.server, b.err = sigtran.Listen(url, config); b.err != nil {
		b.err = fmt.Errorf("starting the SCP: %w", b.err)
		return
	}
	l.closers = append(l.closers, k.server.Close)
}

// maxPreamble is room for the handshakes of a path's links, and bounds what an idle lab keeps.
const maxPreamble = 32

func (b *builder) tap(k *link, config *sigtran.Config, atSCP bool) {
	l, p := b.lab, b.path
	p.links = append(p.links, k)
	config.Tap = func(frame m3ua.Frame) {
		record := m3uaRecord(frame)
		if r := l.current.Load(); r != nil && r.path == p {
			r.update(func() { r.record.Trace.Packets = append(r.record.Trace.Packets, record) })
			return
		}
		l.mu.Lock()
		defer l.mu.Unlock()
		if len(p.preamble) < maxPreamble {
			p.preamble = append(p.preamble, record)
		}
	}
	config.TapTCAP = func(frame sigtran.TCAPFrame) {
		l.tell(func(r *Run) {
			if r.path == p {
				r.sawTCAP(k, frame.Outgoing == atSCP, frame.Data)
			}
		})
	}
}

func m3uaRecord(frame m3ua.Frame) capture.Record {
	record := capture.Record{Time: frame.Time, Source: frame.Remote, Destination: frame.Local, Kind: capture.M3UA, Stream: frame.Stream, Payload: frame.Data}
	if frame.Outgoing {
		record.Source, record.Destination = frame.Local, frame.Remote
	}
	return record
}
