package load

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"time"

	"github.com/sinlab/sinlab/internal/number"
	"github.com/sinlab/sinlab/services"
)

const (
	registrationTime = time.Hour
	// registrationWindow bounds the REGISTERs that await a response.
	registrationWindow = 32
)

// binding is one callee's registration. It is refreshed at half of the time granted.
type binding struct {
	phones  *phones
	number  number.Number
	token   string
	seq     int
	expires time.Duration // asked for; 0 to unregister
	// status is the final response to the last request, or 0.
	status  int
	request repeater
	refresh timer
}

// bind chooses the callees: the dialled lines, and whomever the services can send a call to.
func (p *phones) bind() {
	data, callees := p.config.Network.Data, map[number.Number]bool{}
	lines := map[number.Number]*services.Line{}
	for i := range data.Lines {
		lines[data.Lines[i].Number] = &data.Lines[i]
	}
	add := func(n number.Number) {
		for n != "" && !callees[n] {
			if callees[n] = true; lines[n] != nil {
				n = lines[n].Forward.Always
			}
		}
	}
	p.model.registered = func(number.Number) bool { return true }
	dialled := map[number.Number]bool{}
	for _, c := range p.plan.all() {
		if dialled[c.to] = true; lines[c.to] != nil {
			add(c.to)
		}
		add(p.model.predict(c, time.Now()).reached)
	}
	// Other routes may come into force during the run.
	for _, entry := range data.Freephone {
		for _, route := range entry.Routes {
			if dialled[entry.Number] && (len(entry.Routes) <= perKind || route.When != services.Schedule{}) {
				add(route.To)
			}
		}
	}
	p.model.registered = func(n number.Number) bool { return callees[n] }
	for i, n := range slices.Sorted(maps.Keys(callees)) {
		b := &binding{phones: p, number: n, token: p.token(bindingToken, i)}
		b.refresh = timer{index: idle, fire: func() { _ = b.register(registrationTime) }} // the calls tell of a failure
		p.initRepeater(&b.request)
		p.bindings = append(p.bindings, b)
	}
}

func (b *binding) register(expires time.Duration) error {
	p, user := b.phones, userPart(b.number)
	b.seq, b.status, b.expires = b.seq+1, 0, expires
	p.timers.stop(&b.refresh)
	seq := strconv.Itoa(b.seq)
	p.beginRequest("REGISTER", "sip:"+p.domain[1:], b.token, "-"+seq)
	p.write("From: <sip:", user, p.domain, ">;tag=", b.token, "\r\nTo: <sip:", user, p.domain, ">\r\nCSeq: ", seq, " REGISTER\r\n",
		"Contact: <sip:", user, p.contact, ">\r\nExpires: ", strconv.Itoa(int(expires.Seconds())), "\r\n", noBody)
	return p.sendUntilStopped(&b.request, p.link.target.AddrPort, t2)
}

func (b *binding) receive(m *message) {
	if m.status < statusOK || integer(m.cseq) != b.seq || b.status != 0 {
		return
	}
	p := b.phones
	b.status = m.status
	p.stopRepeating(&b.request)
	if b.expires > 0 {
		granted := cmp.Or(integer(parameter(m.contact, "expires")), integer(m.expires), int(b.expires.Seconds()))
		p.timers.set(&b.refresh, p.now()+seconds(float64(granted)/2))
	}
}

// unregisterAll is also for a run that was interrupted.
func (p *phones) unregisterAll() error {
	return p.registerAll(context.Background(), 0, min(p.config.Timeout, farewell))
}

// registerAll fails at the first refusal, or when no response has come for as long as patience.
func (p *phones) registerAll(ctx context.Context, expires, patience time.Duration) error {
	unsent := p.bindings
	if expires == 0 {
		p.mu.Lock()
		unsent = slices.DeleteFunc(slices.Clone(unsent), func(b *binding) bool { return b.status != statusOK && b.seq <= 1 })
		p.mu.Unlock()
	}
	var awaited []*binding
	progressed := time.Now()
	step := func() (err error) {
		p.mu.Lock()
		defer p.mu.Unlock()
		p.fireTimers()
		awaited = slices.DeleteFunc(awaited, func(b *binding) bool {
			if b.status >= 300 {
				err = fmt.Errorf("%v answered the REGISTER of %s with %d", p.link.target, b.number, b.status)
			} else if b.status != 0 {
				progressed = time.Now()
			}
			return b.status != 0
		})
		for ; err == nil && len(unsent) > 0 && len(awaited) < registrationWindow; unsent = unsent[1:] {
			awaited, err = append(awaited, unsent[0]), unsent[0].register(expires)
		}
		if err == nil && len(awaited) > 0 && time.Since(progressed) > patience {
			err = fmt.Errorf("%v did not answer REGISTER within %v", p.link.target, patience)
		}
		return cmp.Or(err, ctx.Err())
	}
	for {
		if err := step(); err != nil || len(awaited) == 0 {
			return err
		}
		time.Sleep(time.Millisecond)
	}
}
