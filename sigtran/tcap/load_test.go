package tcap_test

import (
	"bytes"
	"errors"
	"runtime"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/sinlab/sinlab/sigtran/tcap"
)

// Users, timers, the peer and a failing route all race to close each dialogue.
func TestEveryDialogueEndsExactlyOnce(t *testing.T) {
	const dialogues = 2000
	toSCP, toSSP := make(mailbox, 8*dialogues), make(mailbox, 8*dialogues)
	scp := tcap.NewStack(tcap.Config{Accept: func(*tcap.Dialogue) tcap.Handler {
		return func(d *tcap.Dialogue, in tcap.Indication) {
			if in.Event == tcap.Begun {
				_ = d.Continue()
			} else {
				_ = d.End()
			}
		}
	}})
	ssp := tcap.NewStack(tcap.Config{IdleTimeout: time.Millisecond})
	stop := make(chan struct{})
	var pumps, users sync.WaitGroup
	pump := func(stack *tcap.Stack, in, out mailbox) {
		for {
			select {
			case message := <-in:
				_, _ = stack.Receive(out, message)
			case <-stop:
				return
			}
		}
	}
	pumps.Go(func() { pump(scp, toSCP, toSSP) })
	pumps.Go(func() { pump(ssp, toSSP, toSCP) })

	endings := make([]atomic.Int32, dialogues)
	for i := range dialogues {
		ended := make(chan struct{}, 2)
		end := func() {
			endings[i].Add(1)
			ended <- struct{}{}
		}
		var inHandler atomic.Bool
		users.Go(func() {
			d := must(ssp.Open(toSCP, cs1, func(d *tcap.Dialogue, in tcap.Indication) {
				if inHandler.Swap(true) {
					t.Error("a handler runs twice at once")
				}
				defer inHandler.Store(false)
				if in.Event.Final() {
					end()
				} else if in.Event == tcap.Continued {
					_ = d.Continue()
				}
			}))
			_ = d.Begin(d.InvokeWithin(time.Microsecond, 55, nil))
			runtime.Gosched()
			if i%3 == 0 && d.Abort() == nil {
				end()
			} else if i%100 == 1 {
				ssp.Drop(func(tcap.Route) bool { return true }, errors.New("down"))
			}
			<-ended
		})
	}
	users.Wait()
	close(stop)
	pumps.Wait()
	for i := range endings {
		if n := endings[i].Load(); n != 1 {
			t.Errorf("dialogue %d ended %d times", i, n)
		}
	}
	if n := ssp.Len(); n != 0 {
		t.Errorf("%d dialogues are left", n)
	}
}

// FuzzStack checks that whatever arrives, the stack sends only what is correct and
// keeps its count.
func FuzzStack(f *testing.F) {
	addSeeds(f)
	f.Fuzz(func(t *testing.T, data []byte) {
		p := newPeer(t, tcap.Config{})
		open := 1
		p.react = func(_ *tcap.Dialogue, in tcap.Indication) {
			if in.Event == tcap.Begun {
				open++
			} else if in.Event.Final() {
				open--
			}
		}
		data = bytes.Replace(data, []byte{0x49, 4, 0, 0, 0, 0}, append([]byte{0x49, 4}, p.begin().LocalID().Bytes()...), 1)
		for range 2 {
			_, _ = p.stack.Receive(p, data)
		}
		p.stack.Returned(data, errors.New("returned"))
		p.leaves(open)
		for _, sent := range p.sent {
			if _, err := tcap.Decode(sent); err != nil {
				t.Fatalf("sent %x: %v", sent, err)
			}
		}
	})
}

type discard struct{}

func (discard) Send([]byte) error { return nil }

func BenchmarkBeginToEnd(b *testing.B) {
	handler := func(d *tcap.Dialogue, _ tcap.Indication) { _ = d.End(d.Invoke(31, nil)) }
	stack := tcap.NewStack(tcap.Config{Accept: func(*tcap.Dialogue) tcap.Handler { return handler }})
	data := beginWithInitialDP()
	b.ReportAllocs()
	for b.Loop() {
		must(stack.Receive(discard{}, data))
	}
}

func BenchmarkOpenDialogues(b *testing.B) {
	const dialogues = 100_000
	heap := func() float64 {
		var stats runtime.MemStats
		runtime.GC()
		runtime.ReadMemStats(&stats)
		return float64(stats.HeapAlloc)
	}
	handler := func(d *tcap.Dialogue, _ tcap.Indication) { _ = d.Continue(d.Invoke(31, nil)) }
	data := beginWithInitialDP()
	for b.Loop() {
		stack := tcap.NewStack(tcap.Config{IdleTimeout: time.Hour, Accept: func(*tcap.Dialogue) tcap.Handler { return handler }})
		before := heap()
		for range dialogues {
			must(stack.Receive(discard{}, data))
		}
		b.ReportMetric((heap()-before)/dialogues, "B/dialogue")
		stack.Close()
	}
}
