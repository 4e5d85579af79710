package m3ua

import (
	"bytes"
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"go.uber.org/goleak"

	"github.com/sinlab/sinlab/sigtran/transport"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// bench is a node whose peers the test plays, in simulated time.
type bench struct {
	*Node
	t *testing.T

	mu     sync.Mutex
	events []string
	from   Route // of the last DATA
}

func onBench(t *testing.T, config Config, dials bool, test func(*bench)) {
	synctest.Test(t, func(t *testing.T) {
		b := &bench{t: t}
		config.OnData = func(from Route, data ProtocolData) {
			b.from = from
			b.record("data %s", data.Payload)
		}
		config.OnDown = func(_ *Association, reason error) { b.record("down: %v", reason) }
		config.OnError = func(err error) { b.record("%v", err) }
		config.OnDeviation = func(what string) { b.record("deviation: %s", what) }
		var err error
		b.Node, err = newNode(transport.Address{}, config, dials)
		must(t, err)
		b.start(errors.New("none yet"), func() {})
		defer b.Close()
		test(b)
	})
}

func (b *bench) record(format string, args ...any) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.events = append(b.events, fmt.Sprintf(format, args...))
}

// told checks that the callbacks got one event for each text since it was last called.
func (b *bench) told(texts ...string) {
	b.t.Helper()
	synctest.Wait()
	b.mu.Lock()
	defer b.mu.Unlock()
	if !slices.EqualFunc(b.events, texts, strings.Contains) {
		b.t.Fatalf("the user was told %q, want %q", b.events, texts)
	}
	b.events = nil
}

func (b *bench) wantStatus(text string) {
	b.t.Helper()
	if got := b.Status(); !strings.Contains(fmt.Sprint(got), text) {
		b.t.Fatalf("the status is %v, want %q", got, text)
	}
}

// elapse lets simulated time pass.
func elapse(d time.Duration) {
	<-time.After(d)
	synctest.Wait()
}

// peer is a transport.Conn whose other end is the test.
type peer struct {
	t       *testing.T
	streams int
	inbox   chan transport.Message
	closed  chan struct{}
	close   func()

	mu      sync.Mutex
	stalled bool
	got     []transport.Message
}

func (b *bench) connect() *peer { return b.connectGranting(2) }

func (b *bench) connectGranting(streams int) *peer {
	p := &peer{t: b.t, streams: streams, inbox: make(chan transport.Message), closed: make(chan struct{})}
	p.close = sync.OnceFunc(func() { close(p.closed) })
	b.running.Go(func() { b.serve(p) })
	synctest.Wait()
	return p
}

func (p *peer) Streams() int               { return p.streams }
func (p *peer) LocalAddr() netip.AddrPort  { return netip.MustParseAddrPort("192.0.2.1:2905") }
func (p *peer) RemoteAddr() netip.AddrPort { return netip.MustParseAddrPort("192.0.2.2:2905") }
func (p *peer) Close()                     { p.close() }
func (p *peer) Abort()                     { p.close() }

func (p *peer) Receive(handle func(transport.Message)) error {
	for {
		select {
		case m := <-p.inbox:
			handle(m)
		case <-p.closed:
			return errors.New("gone")
		}
	}
}

func (p *peer) Send(batch ...transport.Message) error {
	p.mu.Lock()
	stalled := p.stalled
	for _, m := range batch {
		p.got = append(p.got, transport.Message{Stream: m.Stream, Data: bytes.Clone(m.Data)})
	}
	p.mu.Unlock()
	if stalled {
		<-p.closed
	}
	return nil
}

func (p *peer) stall() {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.stalled = true
}

func (p *peer) inject(stream uint16, b []byte) {
	select {
	case p.inbox <- transport.Message{Stream: stream, Data: b}:
	case <-p.closed:
	}
	synctest.Wait()
}

// take returns what the node has sent, each of which must be well formed and on a proper stream.
func (p *peer) take() (messages []Message) {
	p.t.Helper()
	synctest.Wait()
	p.mu.Lock()
	defer p.mu.Unlock()
	for _, raw := range p.got {
		var m Message
		must(p.t, m.Decode(raw.Data))
		anyStream := m.Type == BEAT || m.Type == BEATAck || p.streams == 1
		if len(m.Deviations) > 0 || int(raw.Stream) >= p.streams || !anyStream && (m.Type == DATA) != (raw.Stream == 1) {
			p.t.Errorf("%v came on stream %d with deviations %q", m.Type, raw.Stream, m.Deviations)
		}
		messages = append(messages, m)
	}
	p.got = nil
	return messages
}

// gets checks that exactly these messages came. An ERR's diagnostic is compared only if one is wanted.
func (p *peer) gets(want ...Message) {
	p.t.Helper()
	got := p.take()
	if !slices.EqualFunc(got, want, func(got, want Message) bool {
		if want.Diagnostic == nil {
			got.Diagnostic = nil
		}
		return bytes.Equal(encode(p.t, got), encode(p.t, want))
	}) {
		p.t.Fatalf("got  %+v\nwant %+v", got, want)
	}
}

// sends sends a message and checks the answers.
func (p *peer) sends(m Message, answers ...Message) {
	p.t.Helper()
	var stream uint16
	if m.Type == DATA {
		stream = uint16(p.streams - 1)
	}
	p.inject(stream, encode(p.t, m))
	p.gets(answers...)
}

// activates brings the peer's ASP up and active, whatever the answers.
func (p *peer) activates(first ...Message) *peer {
	for _, m := range slices.Concat([]Message{plain(ASPUP)}, first, []Message{plain(ASPAC)}) {
		p.inject(0, encode(p.t, m))
	}
	p.take()
	return p
}

// confirms answers the node's ASPUP and ASPAC.
func (p *peer) confirms() *peer {
	p.inject(0, encode(p.t, plain(ASPUPAck)))
	p.inject(0, encode(p.t, plain(ASPACAck)))
	p.take()
	return p
}

func plain(t Type, contexts ...uint32) Message { return Message{Type: t, RoutingContexts: contexts} }

func refusal(code ErrorCode, contexts ...uint32) Message { return *refusalOf(code, contexts...) }

func notice(status Notification, contexts ...uint32) Message {
	return Message{Type: NTFY, Status: status, RoutingContexts: contexts}
}

func data(opc, dpc uint32, contexts ...uint32) Message {
	return Message{Type: DATA, RoutingContexts: contexts, Data: ProtocolData{OPC: opc, DPC: dpc, SI: ServiceSCCP, Payload: []byte("hello")}}
}

func codes(pointCodes ...uint32) (ranges []PointCodeRange) {
	for _, pc := range pointCodes {
		ranges = append(ranges, PointCodeRange{PointCode: pc})
	}
	return ranges
}

func about(t Type, pointCode uint32, contexts ...uint32) Message {
	return Message{Type: t, Affected: codes(pointCode), RoutingContexts: contexts}
}

func with(m Message, change func(*Message)) Message {
	change(&m)
	return m
}

func inMode(mode TrafficMode, m Message) Message {
	m.TrafficMode = mode
	return m
}

func keyFor(dpc uint32, services ...uint8) Message {
	return Message{Type: REGReq, RoutingKeys: []RoutingKey{{LocalID: 1, Destinations: []KeyDestination{{DPC: PointCodeRange{PointCode: dpc}, ServiceIndicators: services}}}}}
}

func keyResult(status RegistrationStatus, context uint32) Message {
	return Message{Type: REGRsp, RegistrationResults: []RegistrationResult{{1, status, context}}}
}
