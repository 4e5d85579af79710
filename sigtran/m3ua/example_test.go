package m3ua_test

import (
	"context"
	"fmt"
	"log"

	"github.com/sinlab/sinlab/sigtran/m3ua"
	"github.com/sinlab/sinlab/sigtran/transport"
)

// An ASP registers its point code with a gateway and sends it an MTP3 message.
func Example() {
	gateway, err := m3ua.Listen(transport.Address{Scheme: transport.SCTPOverUDP, Hosts: []string{"127.0.0.1"}}, m3ua.Config{
		Role: m3ua.SGP,
		OnData: func(_ m3ua.Route, data m3ua.ProtocolData) {
			fmt.Printf("%d to %d: %s\n", data.OPC, data.DPC, data.Payload)
		},
	})
	check(err)
	defer gateway.Close()

	asp, err := m3ua.Dial(gateway.Address(), m3ua.Config{Role: m3ua.ASP, PointCode: m3ua.Some(1), Register: true})
	check(err)
	defer asp.Close()
	check(asp.WaitActive(context.Background()))

	route, err := asp.Route(2)
	check(err)
	check(route.Send(m3ua.ProtocolData{OPC: 1, DPC: 2, SI: m3ua.ServiceSCCP, Payload: []byte("hello")}))
	check(asp.Ping(context.Background()))
	// Output: 1 to 2: hello
}

func ExampleMessage() {
	request := m3ua.Message{Type: m3ua.ASPAC, TrafficMode: m3ua.Loadshare, RoutingContexts: []uint32{5}}
	encoded, err := request.AppendBinary(nil)
	check(err)
	fmt.Printf("%x\n", encoded)

	var m m3ua.Message
	check(m.Decode(encoded))
	fmt.Println(m.Type, m.TrafficMode, m.RoutingContexts)
	fmt.Println(m.Decode(encoded[:16]))
	// Output:
	// 0100040100000018000b0008000000020006000800000005
	// ASPAC loadshare [5]
	// m3ua: Message Length at offset 4: says 24 octets, but there are 16
}

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}
