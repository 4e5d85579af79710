package exchange_test

import (
	"fmt"

	"github.com/sinlab/sinlab/ssp/exchange"
	"github.com/sinlab/sinlab/ssp/ssf"
)

// A switch with no triggers connects two lines. Give Layer an SCP and triggers for IN services.
func Example() {
	x := exchange.New(exchange.Config{
		Reach: func(ssf.Number) ssf.Reach { return ssf.Local },
		Offer: func(callee *exchange.Circuit, setup ssf.Setup) func(exchange.Signal) {
			fmt.Println(setup.Called, "rings")
			callee.Ring()
			callee.Answer()
			return func(exchange.Signal) {}
		},
	})
	x.Dial(ssf.Setup{Calling: "101", Called: "102"}, func(s exchange.Signal) { fmt.Println("101:", s.Kind) })
	x.Dial(ssf.Setup{Calling: "103", Called: "102"}, func(s exchange.Signal) { fmt.Println("103:", s.Kind, s.Tone) })
	// Output:
	// 102 rings
	// 101: ringback
	// 101: connected
	// 103: released busy
}
