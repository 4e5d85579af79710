package sccp_test

import (
	"fmt"
	"log"

	"github.com/sinlab/sinlab/sigtran/sccp"
)

func Example() {
	origin, _ := sccp.ParsePointCode("2-10-3")
	segments, err := sccp.Encode(&sccp.Message{
		Called: sccp.Address{RouteOnGT: true, SSN: 241, GlobalTitle: sccp.GlobalTitle{
			Indicator: 4, NumberingPlan: 1, NatureOfAddress: 4, Digits: "16305550100",
		}},
		Calling: sccp.Address{HasPointCode: true, PointCode: origin, SSN: 241},
		Data:    make([]byte, 600),
	})
	if err != nil {
		log.Fatal(err)
	}

	var scp sccp.Endpoint
	for _, segment := range segments {
		delivery, err := scp.Receive(origin, segment)
		if err != nil {
			log.Fatal(err)
		}
		if m := delivery.Message; delivery.Kind == sccp.Unitdata {
			fmt.Printf("%d octets in %d segments from %v to %v\n", len(m.Data), len(segments), m.Calling, m.Called)
		}
	}
	// Output: 600 octets in 3 segments from pc 2-10-3 ssn 241 to gt 16305550100 ssn 241
}
