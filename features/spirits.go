package features

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/emiago/sipgo/sip"

	. "github.com/sinlab/sinlab/harness"
	"github.com/sinlab/sinlab/internal/harness/lab"
	"github.com/sinlab/sinlab/internal/harness/subscriber"
	"github.com/sinlab/sinlab/internal/harness/suite"
	"github.com/sinlab/sinlab/internal/sipstack"
	body "github.com/sinlab/sinlab/internal/spiritsbody"
)

// What the specs about SPIRITS share. The watched line is the warehouse.

// The subscribers of the built-in network.
const (
	owner       = "warehouse"   // may watch the warehouse
	stranger    = "clerk"       // may not
	switchboard = "switchboard" // may watch all of 16305551
)

var (
	// notifier runs a spec with calls on the switch and through the proxy. onSwitch is for one in which the call is incidental.
	notifier     = Needs(suite.SPIRITS)
	onSwitch     = both(notifier, Only(PSTN))
	draftDialect = Needs(suite.SPIRITSDraft)
	ownPolicy    = builtInOnly("the documents leave this to each notifier")
)

type values = map[body.Parameter]string

func hostOf(c *Call, user string) *lab.Host { return wire(c).Host(lab.HostOptions{User: user}) }

// watching is a SUBSCRIBE for a line, with ten digits in the body as in both documents.
func watching(line Number, mode body.Mode, names ...body.Name) subscriber.Request {
	request := subscriber.Request{Line: line}
	for _, name := range names {
		request.Events = append(request.Events, body.Watching(name, mode, string(line[1:])))
	}
	return request
}

func forWarehouse(names ...body.Name) subscriber.Request {
	return watching(warehouse, body.Notification, names...)
}

func subscribe(c *Call, names ...body.Name) *lab.Subscription {
	return hostOf(c, owner).Subscribe(forWarehouse(names...))
}

// edited is a SUBSCRIBE for TAA that has been changed.
func edited(edit func(*sip.Request)) subscriber.Request {
	request := forWarehouse(body.TAA)
	request.Edit = edit
	return request
}

func withHeader(name, value string) subscriber.Request {
	return edited(func(req *sip.Request) {
		if req.RemoveHeader(name); value != "" {
			req.AppendHeader(sip.NewHeader(name, value))
		}
	})
}

// withText replaces parts of the body: each old text, then its new one.
func withText(oldAndNew ...string) subscriber.Request {
	return edited(func(req *sip.Request) {
		req.SetBody([]byte(strings.NewReplacer(oldAndNew...).Replace(string(req.Body()))))
	})
}

// callerIs is what TAA must say of a call from Chicago.
var callerIs = values{body.Calling: string(chicago)}

// requireStatus requires one of some statuses.
func requireStatus(c *Call, what string, o subscriber.Outcome, statuses ...int) {
	expected := strings.ReplaceAll(strings.Trim(fmt.Sprint(statuses), "[]"), " ", " or ")
	wire(c).Require(slices.Contains(statuses, o.Response.StatusCode), "the response to "+what, expected, o.String())
}

// learnsNothing shows that a refused SUBSCRIBE has armed nothing.
func learnsNothing(c *Call, s *lab.Subscription) {
	complete(c, chicago, warehouse)
	c.Expect(Answered())
	requireEqual(c, "the number of NOTIFY requests", 0, len(s.Received()))
}

// granted returns how long the notifier says that a subscription or registration lasts.
func granted(c *Call, o subscriber.Outcome) time.Duration {
	text := sipstack.Header(o.Response, "Expires")
	if contact := o.Response.Contact(); o.Request.Method == sip.REGISTER && contact != nil && contact.Params.Has("expires") {
		text, _ = contact.Params.Get("expires")
	}
	d, err := time.ParseDuration(text + "s")
	if err != nil {
		wire(c).Fail("the expiry in the response to "+string(o.Request.Method), "a number of seconds", fmt.Sprintf("%q", text))
	}
	return d
}

// brief is an expiry to wait out: long where time is skipped, so that a slow machine does not reach it first.
func brief(c *Call) (seconds int) {
	if wire(c).OwnNotifier() {
		return 60
	}
	return 4
}
