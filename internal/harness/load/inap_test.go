package load

import (
	"testing"
	"time"

	"github.com/sinlab/sinlab/internal/harness/lab"
	"github.com/sinlab/sinlab/scp"
	"github.com/sinlab/sinlab/services"
	"github.com/sinlab/sinlab/sigtran"
	"github.com/sinlab/sinlab/sigtran/inap"
	"github.com/sinlab/sinlab/sigtran/isup"
	"github.com/sinlab/sinlab/sigtran/tcap"
)

func listenINAP(t *testing.T, config sigtran.Config) *sigtran.Endpoint {
	endpoint, err := sigtran.Listen("tcp://127.0.0.1:0", config)
	must(t, err)
	t.Cleanup(endpoint.Close)
	return endpoint
}

// startSCP serves the built-in network, after a change that may be nil.
func startSCP(t *testing.T, change func(*services.Data)) (*scp.SCP, string) {
	data := lab.BuiltInNetwork().Data.Clone()
	if change != nil {
		change(data)
	}
	server, err := scp.New(scp.Config{Data: data})
	must(t, err)
	return server, listenINAP(t, sigtran.Config{Accept: server.Accept}).URL()
}

func TestINAPCompletesEveryKindInEveryVariant(t *testing.T) {
	for _, variant := range []inap.Variant{inap.CS1, inap.CS2, inap.CAP2} {
		server, url := startSCP(t, nil)
		config := calls(60)
		config.Hold = 20 * time.Millisecond
		r, err := INAP(t.Context(), config, url, variant)
		must(t, err)
		expectFailures(t, r, 0, "", "60 completed")
		if c := server.Counters(); len(r.Kinds) != 6 || c.Queries != 60 || c.Aborted+c.Refused != 0 || server.Dialogues() != 0 {
			t.Errorf("%v: %d kinds; the SCP counts %+v and holds %d", variant, len(r.Kinds), c, server.Dialogues())
		}
	}
}

// misprovisioned are changes to the SCP's data, by the kind of call that must find them.
var misprovisioned = map[Kind]func(*services.Data){
	"number-portability": func(d *services.Data) { d.Ported[0].To = "16305551217" },
	"ocs":                func(d *services.Data) { d.Line("16305551212").Blocked = nil },
	"cnam":               func(d *services.Data) { d.Line("16305551212").Name = "BACK DOOR" },
}

func TestINAPFindsAWrongInstruction(t *testing.T) {
	for kind, example := range map[Kind]string{
		"number-portability": `expected reaching "18475551212"; got reaching "16305551217"`,
		"ocs":                `expected a release with cause 21; got reaching "19005551212"`,
		"cnam":               `the name "BACK DOOR"`,
	} {
		_, url := startSCP(t, misprovisioned[kind])
		r, err := INAP(t.Context(), calls(1, kind), url, 0)
		must(t, err)
		expectFailures(t, r, 1, Wrong, example)
	}
}

func TestINAPNamesHowAnSCPFails(t *testing.T) {
	end := func(ops ...inap.Operation) func(*tcap.Dialogue) {
		return func(d *tcap.Dialogue) {
			components, _ := inap.CS2.Invoke(d, ops...)
			_ = d.End(components...)
		}
	}
	for example, row := range map[string]struct {
		why    Failure
		answer func(*tcap.Dialogue)
	}{
		"aborted":                {Refused, func(d *tcap.Dialogue) { _ = d.Abort() }},
		"cause 42":               {Refused, end(&inap.ReleaseCall{Cause: isup.Cause{Value: isup.SwitchingCongestion}})},
		"without an instruction": {Wrong, end()},
		"no instruction came":    {TimedOut, func(*tcap.Dialogue) {}},
	} {
		q := listenINAP(t, sigtran.Config{Accept: func(*tcap.Dialogue) tcap.Handler {
			return func(d *tcap.Dialogue, _ tcap.Indication) { row.answer(d) }
		}})
		config := calls(1, "freephone")
		if row.why == TimedOut {
			config.Timeout = 2 * time.Second // it bounds attaching too
		}
		r, err := INAP(t.Context(), config, q.URL(), 0)
		must(t, err)
		expectFailures(t, r, 1, row.why, example)
	}
}
