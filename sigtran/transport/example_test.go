package transport_test

import (
	"context"
	"fmt"
	"log"

	"github.com/sinlab/sinlab/sigtran/transport"
)

func Example() {
	address, err := transport.ParseAddress("sctp+udp://127.0.0.1:0")
	if err != nil {
		log.Fatal(err)
	}
	listener, err := transport.Listen(address)
	if err != nil {
		log.Fatal(err)
	}
	defer listener.Close()

	go func() {
		conn, err := transport.Dial(context.Background(), listener.Address())
		if err != nil {
			log.Fatal(err)
		}
		defer conn.Close()
		aspUp := []byte{1, 0, 3, 1, 0, 0, 0, 8}
		if err := conn.Send(transport.Message{Stream: 0, Data: aspUp}); err != nil {
			log.Fatal(err)
		}
	}()

	conn, err := listener.Accept()
	if err != nil {
		log.Fatal(err)
	}
	defer conn.Close()
	fmt.Println(conn.Receive(func(m transport.Message) { fmt.Printf("stream %d: %x\n", m.Stream, m.Data) }))
	// Output:
	// stream 0: 0100030100000008
	// the peer closed the association
}
