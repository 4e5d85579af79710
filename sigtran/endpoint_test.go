package sigtran_test

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"go.uber.org/goleak"

	"github.com/sinlab/sinlab/sigtran"
	"github.com/sinlab/sinlab/sigtran/inap"
	"github.com/sinlab/sinlab/sigtran/m3ua"
	"github.com/sinlab/sinlab/sigtran/sccp"
	"github.com/sinlab/sinlab/sigtran/tcap"
)

const patience = 30 * time.Second

var core = inap.CS1.Context()

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func patient(t testing.TB) context.Context {
	ctx, cancel := context.WithTimeout(t.Context(), patience)
	t.Cleanup(cancel)
	return ctx
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func next[T any](t testing.TB, from <-chan T) (value T) {
	t.Helper()
	select {
	case value = <-from:
	case <-time.After(patience):
		t.Fatalf("no %T came", value)
	}
	return value
}

func listen(t testing.TB, url string, config sigtran.Config) *sigtran.Endpoint {
	t.Helper()
	e, err := sigtran.Listen(url, config)
	must(t, err)
	t.Cleanup(e.Close)
	return e
}

func dialing(t testing.TB, url string, config sigtran.Config) *sigtran.Endpoint {
	t.Helper()
	e, err := sigtran.Dial(url, config)
	must(t, err)
	t.Cleanup(e.Close)
	return e
}

func dial(t testing.TB, url string, config sigtran.Config) *sigtran.Endpoint {
	t.Helper()
	e := dialing(t, url, config)
	must(t, e.WaitActive(patient(t)))
	return e
}

func onEachTransport(t *testing.T, test func(t *testing.T, url string)) {
	for _, url := range []string{"tcp://127.0.0.1:0", sigtran.LoopbackURL()} {
		scheme, _, _ := strings.Cut(url, ":")
		t.Run(scheme, func(t *testing.T) { test(t, url) })
	}
}

// echo answers each invoke with one that has the same argument, and keeps the dialogue open.
func echo(*tcap.Dialogue) tcap.Handler {
	return func(d *tcap.Dialogue, in tcap.Indication) {
		for _, c := range in.Components {
			_ = d.Continue(d.Invoke(c.Code, c.Parameter)) // the test misses the answer
		}
	}
}

// octetString returns an argument with so many octets of content.
func octetString(size int, fill byte) []byte {
	return append([]byte{0x04, 0x82, byte(size >> 8), byte(size)}, bytes.Repeat([]byte{fill}, size)...)
}

// begin opens a dialogue with one invoke, and returns what its handler gets.
func begin(t testing.TB, e *sigtran.Endpoint, argument []byte) (*tcap.Dialogue, chan tcap.Indication) {
	t.Helper()
	indications := make(chan tcap.Indication, 1024)
	d, err := e.Open(core, func(_ *tcap.Dialogue, in tcap.Indication) { indications <- in })
	must(t, err)
	must(t, d.Begin(d.Invoke(0, argument)))
	return d, indications
}

func wantEcho(t testing.TB, indications <-chan tcap.Indication, argument []byte) {
	t.Helper()
	if in := next(t, indications); len(in.Components) != 1 || !bytes.Equal(in.Components[0].Parameter, argument) {
		t.Fatalf("got %v (%v) with %d components, want the echo of %d octets", in.Event, in.Err, len(in.Components), len(argument))
	}
}

func exchange(t testing.TB, e *sigtran.Endpoint, size int) {
	t.Helper()
	argument := octetString(size, byte(size))
	d, indications := begin(t, e, argument)
	wantEcho(t, indications, argument)
	must(t, d.End())
}

func wantAbort(t testing.TB, indications <-chan tcap.Indication, reason string) {
	t.Helper()
	if in := next(t, indications); in.Event != tcap.Aborted || !strings.Contains(fmt.Sprint(in.Err), reason) {
		t.Fatalf("got %v (%v), want an abort for %q", in.Event, in.Err, reason)
	}
}

func TestEitherEndOpensDialoguesOfAnySize(t *testing.T) {
	onEachTransport(t, func(t *testing.T, url string) {
		server := listen(t, url, sigtran.Config{Accept: echo})
		client := dial(t, server.URL(), sigtran.Config{Accept: echo})
		for _, e := range []*sigtran.Endpoint{server, client} {
			for size := range 300 {
				exchange(t, e, size)
			}
			exchange(t, e, 3000)
		}
		must(t, client.Ping(patient(t)))
		if open := server.Dialogues() + client.Dialogues(); open != 0 {
			t.Errorf("%d dialogues are still open", open)
		}
	})
}

func TestPingIsABarrierAndDialoguesKeepTheirOrder(t *testing.T) {
	onEachTransport(t, func(t *testing.T, url string) {
		client := dial(t, listen(t, url, sigtran.Config{Accept: echo}).URL(), sigtran.Config{})
		d, indications := begin(t, client, octetString(1, 0))
		next(t, indications)
		const count = 100
		for i := range count {
			must(t, d.Continue(d.Invoke(0, octetString(i*7, byte(i)))))
		}
		must(t, client.Ping(patient(t)))
		if len(indications) != count {
			t.Fatalf("%d of %d answers had come when Ping returned", len(indications), count)
		}
		for i := range count {
			wantEcho(t, indications, octetString(i*7, byte(i)))
		}
	})
}

func TestSeveralAssociationsGetTheirOwnAnswers(t *testing.T) {
	onEachTransport(t, func(t *testing.T, url string) {
		server := listen(t, url, sigtran.Config{Accept: echo})
		var answers []chan tcap.Indication
		for i := range 8 {
			_, indications := begin(t, dial(t, server.URL(), sigtran.Config{}), octetString(i, 1))
			answers = append(answers, indications)
		}
		for i, indications := range answers {
			wantEcho(t, indications, octetString(i, 1))
		}
	})
}

func TestOpenFailsAtOnceWithTheReason(t *testing.T) {
	onEachTransport(t, func(t *testing.T, url string) {
		server := listen(t, url+"?rc=5", sigtran.Config{})
		ignore := func(*tcap.Dialogue, tcap.Indication) {}
		if _, err := server.Open(core, ignore); !errors.Is(err, m3ua.ErrNoAssociation) {
			t.Errorf("with no peer: %v", err)
		}

		refused := make(chan error, 1)
		client := dialing(t, server.URL()+"?rc=6", sigtran.Config{OnStatus: func(status error) {
			if errors.Is(status, m3ua.InvalidRoutingContext) && len(refused) == 0 {
				refused <- status
			}
		}})
		_ = next(t, refused)
		expired, cancel := context.WithCancel(t.Context())
		cancel()
		_, err := client.Open(core, ignore)
		for _, err := range []error{err, client.Status(), client.WaitActive(expired), client.Ping(expired)} {
			if !errors.Is(err, m3ua.ErrNotActive) || !strings.Contains(err.Error(), "refused ASPAC with error 0x19 (Invalid Routing Context)") {
				t.Errorf("with the wrong routing context: %v", err)
			}
		}

		client.Close()
		if _, err := client.Open(core, ignore); !errors.Is(err, m3ua.ErrClosed) {
			t.Errorf("after Close: %v", err)
		}
	})
}

func TestALostAssociationAbortsItsDialoguesAtBothEnds(t *testing.T) {
	onEachTransport(t, func(t *testing.T, url string) {
		atServer := make(chan tcap.Indication, 8)
		server := listen(t, url, sigtran.Config{Accept: func(d *tcap.Dialogue) tcap.Handler {
			return func(d *tcap.Dialogue, in tcap.Indication) {
				if echo(d)(d, in); in.Event == tcap.Aborted {
					atServer <- in
				}
			}
		}})
		client, bystander := dial(t, server.URL(), sigtran.Config{}), dial(t, server.URL(), sigtran.Config{})
		_, lost := begin(t, client, octetString(1, 1))
		kept, keptAnswers := begin(t, bystander, octetString(1, 1))
		next(t, lost)
		next(t, keptAnswers)

		client.DropAssociations()
		wantAbort(t, lost, "dropped on request")
		wantAbort(t, atServer, "lost the association")
		must(t, kept.Continue(kept.Invoke(0, octetString(2, 2))))
		wantEcho(t, keptAnswers, octetString(2, 2))
		must(t, client.WaitActive(patient(t)))
		exchange(t, client, 10)
	})
}

func TestAServerRestartsOnTheSamePort(t *testing.T) {
	onEachTransport(t, func(t *testing.T, url string) {
		server := listen(t, url, sigtran.Config{Accept: echo})
		statuses := make(chan error, 1024)
		client := dialing(t, server.URL(), sigtran.Config{OnStatus: func(status error) { statuses <- status }})
		for range 3 {
			for next(t, statuses) != nil {
			}
			exchange(t, client, 10)
			server.Close()
			for !errors.Is(next(t, statuses), m3ua.ErrNoAssociation) {
			}
			server = listen(t, server.URL(), sigtran.Config{Accept: echo})
		}
	})
}

func TestCloseDeliversWhatWasSentAndTakesTheASPDown(t *testing.T) {
	onEachTransport(t, func(t *testing.T, url string) {
		var begun atomic.Int32
		var mu sync.Mutex
		var management []string
		server := listen(t, url, sigtran.Config{
			Accept: func(*tcap.Dialogue) tcap.Handler {
				begun.Add(1)
				return func(d *tcap.Dialogue, _ tcap.Indication) { d.Close() }
			},
			Tap: func(f m3ua.Frame) {
				var m m3ua.Message
				if m.Decode(f.Data) == nil && !f.Outgoing && m.Type != m3ua.DATA && m.Type != m3ua.BEAT {
					mu.Lock()
					defer mu.Unlock()
					management = append(management, m.Type.String())
				}
			},
		})
		client := dial(t, server.URL()+"?opc=9&register=true", sigtran.Config{})
		const count = 20
		for range count {
			begin(t, client, octetString(100, 1))
		}
		client.Close()
		server.Close()
		if want := []string{"ASPUP", "REG REQ", "ASPAC", "ASPIA", "DEREG REQ", "ASPDN"}; begun.Load() != count || !slices.Equal(management, want) {
			t.Errorf("the peer got %d of %d dialogues and %q, want %q", begun.Load(), count, management, want)
		}
	})
}

func TestAPeerThatStopsReadingStallsNobodyElse(t *testing.T) {
	onEachTransport(t, func(t *testing.T, url string) {
		server := listen(t, url+"?heartbeat=off", sigtran.Config{Accept: echo})
		resume := make(chan struct{})
		defer close(resume)
		stalled := dial(t, server.URL()+"?heartbeat=off", sigtran.Config{Accept: func(*tcap.Dialogue) tcap.Handler {
			<-resume
			return nil
		}})
		var err error
		for sent := 0; err == nil && sent < 100<<20; sent += 3000 {
			var d *tcap.Dialogue
			d, err = server.Open(core, func(*tcap.Dialogue, tcap.Indication) {})
			must(t, err)
			err = d.Begin(d.Invoke(0, octetString(3000, 1)))
			d.Close()
		}
		if !errors.Is(err, m3ua.ErrCongested) {
			t.Fatalf("sending without end gave %v", err)
		}
		exchange(t, dial(t, server.URL(), sigtran.Config{}), 10)
		stalled.DropAssociations()
	})
}

func TestAddressing(t *testing.T) {
	for _, c := range []struct{ name, server, client, query, answer string }{
		{"defaults", "", "",
			"0-0-1>0-0-2 to pc 0-0-2 ssn 241 from pc 0-0-1 ssn 241", "0-0-2>0-0-1 to pc 0-0-1 ssn 241 from pc 0-0-2 ssn 241"},
		{"whatever it is called on", "", "?opc=2-10-3&dpc=7&ssn=12&remote-ssn=106&rc=5&na=8",
			"2-10-3>0-0-7 to pc 0-0-7 ssn 106 from pc 2-10-3 ssn 12", "0-0-7>2-10-3 to pc 2-10-3 ssn 12 from pc 0-0-7 ssn 106"},
		{"global titles", "?gt=4930", "?gt=%2B1630&remote-gt=1800",
			"0-0-1>0-0-2 to gt 1800 ssn 241 from gt 1630 ssn 241", "0-0-2>0-0-1 to gt 1630 ssn 241 from gt 4930 ssn 241"},
	} {
		t.Run(c.name, func(t *testing.T) {
			describe := func(a sccp.Address) string {
				if a.RouteOnGT {
					return fmt.Sprintf("gt %s ssn %d", a.GlobalTitle.Digits, a.SSN)
				}
				return a.String()
			}
			seen := make(chan string, 16)
			server := listen(t, "tcp://127.0.0.1:0"+c.server, sigtran.Config{Accept: echo})
			client := dial(t, server.URL()+c.client, sigtran.Config{Accept: echo, TapTCAP: func(f sigtran.TCAPFrame) {
				seen <- fmt.Sprintf("%v>%v to %s from %s", f.OPC, f.DPC, describe(f.Called), describe(f.Calling))
			}})
			_, indications := begin(t, client, octetString(1, 1))
			next(t, indications)
			exchange(t, server, 1)
			for _, want := range []string{c.query, c.answer, c.answer} {
				if got := next(t, seen); got != want {
					t.Errorf("got  %s\nwant %s", got, want)
				}
			}
		})
	}
}

func TestADiallerIsNotRedirectedByItsPeersDialogues(t *testing.T) {
	called := make(chan sccp.SSN, 16)
	server := listen(t, "tcp://:0?remote-ssn=7", sigtran.Config{Accept: echo, TapTCAP: func(f sigtran.TCAPFrame) {
		if !f.Outgoing && f.Data[0] == 0x62 {
			called <- f.Called.SSN
		}
	}})
	client := dial(t, server.URL(), sigtran.Config{Accept: echo})
	for range 2 {
		exchange(t, client, 1)
		exchange(t, server, 1)
		if ssn := next(t, called); ssn != 241 {
			t.Errorf("the dialler called subsystem %d", ssn)
		}
	}
}

func TestAnswersKeepTheRoutingContextAndNetwork(t *testing.T) {
	answers := make(chan m3ua.Message, 8)
	client := dial(t, listen(t, "tcp://:0", sigtran.Config{Accept: echo}).URL()+"?rc=5&na=8&ni=2", sigtran.Config{Tap: func(f m3ua.Frame) {
		var m m3ua.Message
		if m.Decode(f.Data) == nil && m.Type == m3ua.DATA && !f.Outgoing {
			answers <- m
		}
	}})
	exchange(t, client, 1)
	if m := next(t, answers); !slices.Equal(m.RoutingContexts, []uint32{5}) || m.NetworkAppearance != m3ua.Some(8) || m.Data.NI != 2 {
		t.Errorf("the answer is %+v", m)
	}
}

func TestAnUnequippedSubsystemReturnsTheBegin(t *testing.T) {
	client := dial(t, listen(t, "tcp://:0?ssn=146", sigtran.Config{Accept: echo}).URL(), sigtran.Config{})
	_, indications := begin(t, client, octetString(1, 1))
	if in := next(t, indications); in.Event != tcap.Aborted || !errors.Is(in.Err, sccp.UnequippedUser) {
		t.Errorf("got %v (%v)", in.Event, in.Err)
	}

	answers := make(chan tcap.Indication, 8)
	d, err := client.Open(inap.CAP2.Context(), func(_ *tcap.Dialogue, in tcap.Indication) { answers <- in })
	must(t, err)
	must(t, d.Begin(d.Invoke(0, octetString(1, 1))))
	wantEcho(t, answers, octetString(1, 1)) // CAP goes to 146 unless told otherwise
}

func TestFilterDropsRewritesAndDelays(t *testing.T) {
	var tapped atomic.Int32
	delayed := make(chan func() error, 1)
	client := dial(t, listen(t, "tcp://:0", sigtran.Config{Accept: echo}).URL(), sigtran.Config{
		TapTCAP: func(sigtran.TCAPFrame) { tapped.Add(1) },
		FilterTCAP: func(f sigtran.TCAPFrame, pass func([]byte) error) error {
			switch {
			case bytes.HasSuffix(f.Data, []byte("ddd")):
				return nil
			case !f.Outgoing:
				delayed <- func() error { return pass(f.Data) }
				return nil
			}
			return pass(bytes.ReplaceAll(f.Data, []byte("rrr"), []byte("www")))
		},
	})
	_, dropped := begin(t, client, octetString(3, 'd'))
	_, rewritten := begin(t, client, octetString(3, 'r'))
	must(t, client.Ping(patient(t)))
	if len(dropped)+len(rewritten) != 0 || tapped.Load() != 2 {
		t.Fatalf("%d and %d answers passed the filter, and the tap saw %d messages", len(dropped), len(rewritten), tapped.Load())
	}
	must(t, next(t, delayed)())
	wantEcho(t, rewritten, octetString(3, 'w'))
}

func TestBadURLs(t *testing.T) {
	for url, want := range map[string]string{
		"udp://h:1":                  "must start with sctp://, sctp+udp:// or tcp://",
		"tcp://h":                    "want host:port",
		"tcp://h:1?spc=1":            `unknown parameter "spc"; there are asp-id, dpc, gt,`,
		"tcp://h:1?rc=1&rc=2":        `"rc" is given twice`,
		"tcp://h:1?rc=4294967296":    "from 0 to 4294967295",
		"tcp://h:1?opc=8-0-0":        `parameter "opc"`,
		"tcp://h:1?dpc=0":            "point code 0 cannot be configured",
		"tcp://h:1?ssn=1":            "from 2 to 255",
		"tcp://h:1?gt=12x":           "not a string of digits",
		"tcp://h:1?tt=1":             "needs gt or remote-gt",
		"tcp://h:1?mode=roundrobin":  "not one of broadcast, loadshare, override",
		"tcp://h:1?role=stp":         "not one of asp, ipsp, ipsp-double, sgp",
		"tcp://h:1?heartbeat=5":      "such as 10s",
		"tcp://h:1?register=true":    "needs our own point code",
		"tcp://h:1?sctp-port=2905":   "unknown for tcp://",
		"sctp://h:1?local=10.0.0.1":  "want host:port",
		"sctp://h:1?opc=1;dpc=2":     "semicolon",
		"sctp+udp://h:1?sctp-port=x": "not a port",
	} {
		if err := sigtran.CheckURL(url); !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("%s: got %v, want %q", url, err, want)
		}
	}
	must(t, sigtran.CheckURL("sctp://a,[::1]:2905?opc=2-10-3&dpc=7&gt=+1630&tt=10&mode=override&role=asp&asp-id=0&heartbeat=off&local=:2906"))
}
