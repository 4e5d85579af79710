package load

import (
	"cmp"
	"fmt"
	"strings"
	"time"

	"github.com/sinlab/sinlab/internal/clock"
	"github.com/sinlab/sinlab/internal/hidden"
	"github.com/sinlab/sinlab/internal/netfile"
	"github.com/sinlab/sinlab/internal/number"
	"github.com/sinlab/sinlab/internal/serial"
	"github.com/sinlab/sinlab/scp"
	"github.com/sinlab/sinlab/sigtran/ber"
	"github.com/sinlab/sinlab/sigtran/isup"
	"github.com/sinlab/sinlab/sigtran/tcap"
	"github.com/sinlab/sinlab/ssp/ssf"
)

// outcome is what became of a call, or what an SCP said should. Absent facts are zero.
type outcome struct {
	reached number.Number
	name    string
	// status is SIP's alone, and the rest INAP's.
	status       int
	cause        isup.CauseValue
	prompted     bool
	announcement int
	armed        bool
}

// admits lets a device add a name or arm events where the data asks for neither.
func (o outcome) admits(got outcome) bool {
	if o.name == "" {
		got.name = ""
	}
	got.armed = got.armed && o.armed
	return got == o
}

func (o outcome) String() string {
	var facts []string
	add := func(present bool, fact string) {
		if present {
			facts = append(facts, fact)
		}
	}
	add(o.status != 0, fmt.Sprint("status ", o.status))
	add(o.reached != "", fmt.Sprintf("reaching %.40q", string(o.reached)))
	add(o.name != "", fmt.Sprintf("the name %.40q", o.name))
	add(o.cause != 0, fmt.Sprintf("a release with cause %d", o.cause))
	add(o.prompted, fmt.Sprint("announcement ", o.announcement))
	add(o.armed, "armed events")
	return cmp.Or(strings.Join(facts, ", "), "nothing")
}

func mismatch(expected, got outcome) string {
	return fmt.Sprintf("expected %v; got %v", expected, got)
}

// model predicts SIP calls: it is the call layer and the SCP of the network, joined
// without sockets, and the host of one call at a time, whose callee always answers.
type model struct {
	queue                serial.Queue
	switchSide, scpSide  *tcap.Stack
	attached, unattached *ssf.Layer
	registered           func(number.Number) bool

	now    time.Time
	call   *ssf.Call
	result outcome
}

func newModel(network *netfile.Network) (*model, error) {
	m, frozen := new(model), clock.Stopped()
	never := func(d time.Duration, f func()) tcap.Timer { return frozen.AfterFunc(d, f) }
	server, err := scp.New(scp.Config{Data: network.Data, Now: func() time.Time { return m.now }, AfterFunc: never})
	if err != nil {
		return nil, err
	}
	m.switchSide = tcap.NewStack(tcap.Config{AfterFunc: never})
	m.scpSide = tcap.NewStack(tcap.Config{Accept: server.Accept, AfterFunc: never})
	config := ssf.Config{Provisioning: network.Switch, Do: m.queue.Do}
	hidden.Of(&config).Clock = frozen
	m.unattached = ssf.New(config)
	config.SCP = m
	m.attached = ssf.New(config)
	return m, nil
}

func (m *model) predict(c *plannedCall, at time.Time) outcome {
	m.now = at
	return m.play(m.attached, c)
}

// defaultHandling is the outcome of a call when the SCP cannot be reached.
func (m *model) defaultHandling(c *plannedCall) outcome { return m.play(m.unattached, c) }

func (m *model) play(layer *ssf.Layer, c *plannedCall) outcome {
	m.result, m.call = outcome{}, layer.NewCall(m)
	m.queue.Do(func() { m.call.Start(ssf.Setup{Calling: c.from, Called: c.to}) })
	result := m.result
	m.queue.Do(func() { m.call.HangUp(ssf.Caller) })
	return result
}

// wire is a tcap.Route within the model.
type wire struct {
	queue    *serial.Queue
	from, to *tcap.Stack
}

func (w wire) Send(message []byte) error {
	w.queue.Do(func() { _, _ = w.to.Receive(wire{w.queue, w.to, w.from}, message) }) // both ends are ours
	return nil
}

// Open implements ssf.Opener.
func (m *model) Open(context ber.OID, handler tcap.Handler) (*tcap.Dialogue, error) {
	return m.switchSide.Open(wire{&m.queue, m.switchSide, m.scpSide}, context, handler)
}

// The methods below implement ssf.Host.

func (m *model) Reach(called ssf.Number) ssf.Reach {
	if m.registered(called) {
		return ssf.Local
	}
	return ssf.Vacant
}

func (m *model) Present(setup ssf.Setup) {
	m.result.reached, m.result.name = setup.Called, setup.Name
	m.call.Answer()
}

func (m *model) Answered()                   { m.result.status = statusOK }
func (m *model) Release(release ssf.Release) { m.result.status = release.Status }
func (*model) Withdraw(ssf.Cause)            {}
func (*model) Alerting()                     {}
func (*model) Trace(ssf.Step)                {}
