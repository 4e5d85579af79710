package services_test

import (
	"bytes"
	"fmt"
	"log/slog"
	"strings"
	"testing"

	"github.com/sinlab/sinlab/services"
)

const access = "18005550000"

func cardData() *services.Data {
	return &services.Data{
		Lines:       []services.Line{{Number: desk, Blocked: []services.Pattern{"1900*"}}},
		Freephone:   []services.FreephoneNumber{{Number: tollFree, Routes: []services.Route{{To: home, Busy: warehouse}}}},
		CallingCard: services.CardPlan{Access: []services.Number{access}, Cards: []services.Card{{Number: "4000", PIN: "0742"}}, Attempts: 2},
	}
}

func TestCallingCard(t *testing.T) {
	events := map[string]services.Event{
		"played": services.Played, "silence": services.NoDigits, "no resource": services.NoResource,
		"follow-on": services.MidCall, "busy": services.Busy,
	}
	const signIn = "4000: collect 2; 0742: collect 3; "
	// Each step is an event or the keys pressed, then the instruction that must follow.
	for name, script := range map[string]string{
		"success":         signIn + home + ": connect " + home + ", watch key #",
		"with end keys":   "4000#: collect 2; 0742#: collect 3; 21#: connect 21, watch key #",
		"follow-on":       signIn + "21: connect 21, watch key #; follow-on: collect 3; 22: connect 22, watch key #",
		"wrong PIN once":  "4000: collect 2; 742: play 4; played: collect 1; 4000: collect 2; 0742: collect 3",
		"wrong PIN twice": "4000: collect 2; 07420: play 4; played: collect 1; 4000: collect 2; #: play 5; played: release 21",
		"unknown card":    "4001: collect 2; 0742: play 4",
		"time-outs":       "silence: play 4; played: collect 1; 4000: collect 2; silence: play 5; played: release 21",
		"no destination":  signIn + "#: play 4; played: collect 3; silence: play 5; played: release 21",
		"access again":    signIn + access + ": play 4",
		"no resource":     "no resource: release 47",
		"screened":        signIn + "21: connect 21, watch key #; follow-on: collect 3; " + premium + ": release 21",
		"freephone": signIn + tollFree + ": connect " + home + ", watch key #, watch busy; busy: connect " + warehouse +
			", watch key #; follow-on: collect 3",
	} {
		t.Run(name, func(t *testing.T) {
			in := decide(t, cardData(), dial(desk, access), services.CallingCard, services.Screening, services.Freephone)
			expect(t, in, "collect 1")
			for step := range strings.SplitSeq(script, "; ") {
				input, want, _ := strings.Cut(step, ": ")
				if event, ok := events[input]; ok {
					in = after(in, event)
				} else {
					in = in.Then(services.Report{Event: services.Collected, Digits: services.Secret(input)})
				}
				expect(t, in, want)
			}
		})
	}
	expect(t, decide(t, cardData(), dial(desk, home), services.CallingCard), "continue")
}

func TestPINsNeverPrint(t *testing.T) {
	var out bytes.Buffer
	for _, v := range []any{cardData(), cardData().CallingCard.Cards[0].PIN, services.Report{Digits: "0742"}} {
		fmt.Fprintf(&out, "%v %+[1]v %#[1]v %[1]s %[1]q %[1]d\n", v)
		slog.New(slog.NewTextHandler(&out, nil)).Info("", "v", v)
		slog.New(slog.NewJSONHandler(&out, &slog.HandlerOptions{ReplaceAttr: dropTime})).Info("", "v", v)
	}
	if strings.Contains(out.String(), "0742") || !strings.Contains(out.String(), "[hidden]") {
		t.Errorf("the PIN is not masked:\n%s", &out)
	}
}

// dropTime keeps a time stamp's nanoseconds from spelling the PIN.
func dropTime(_ []string, a slog.Attr) slog.Attr {
	if a.Key == slog.TimeKey {
		return slog.Attr{}
	}
	return a
}
