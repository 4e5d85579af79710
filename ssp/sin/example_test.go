package sin_test

import (
	"fmt"
	"log"

	"github.com/sinlab/sinlab/sigtran"
	"github.com/sinlab/sinlab/ssp/sin"
	"github.com/sinlab/sinlab/ssp/ssf"
)

// A proxy that asks an SCP about freephone numbers.
func Example() {
	scp, err := sigtran.Listen(sigtran.LoopbackURL(), sigtran.Config{})
	if err != nil {
		log.Fatal(err)
	}
	defer scp.Close()
	link, err := sigtran.Dial(scp.URL(), sigtran.Config{})
	if err != nil {
		log.Fatal(err)
	}
	defer link.Close()

	freephone := ssf.Trigger{Point: "analysedInformation", Criteria: ssf.Criteria{Called: "1800*"}, Key: 110}
	proxy, err := sin.Listen(sin.Config{
		SIP:   []string{"udp://127.0.0.1:0", "tcp://127.0.0.1:0"},
		Layer: ssf.Config{SCP: link, Provisioning: ssf.Provisioning{Triggers: []ssf.Trigger{freephone}}},
		Trace: func(s sin.State) { log.Print(s) },
	})
	if err != nil {
		log.Fatal(err)
	}
	defer proxy.Close()

	fmt.Println(len(proxy.URLs()), "listeners,", proxy.Held().Calls, "calls")
	// Output: 2 listeners, 0 calls
}
