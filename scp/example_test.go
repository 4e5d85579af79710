package scp_test

import (
	"context"
	"fmt"
	"log"

	"github.com/sinlab/sinlab/scp"
	"github.com/sinlab/sinlab/services"
	"github.com/sinlab/sinlab/sigtran"
	"github.com/sinlab/sinlab/sigtran/inap"
	"github.com/sinlab/sinlab/sigtran/isup"
	"github.com/sinlab/sinlab/sigtran/tcap"
)

// An SCP listens, and a switch asks it about a freephone number.
func Example() {
	server, err := scp.New(scp.Config{Data: &services.Data{
		Keys:      map[services.Key][]services.Name{2: {services.Freephone}},
		Freephone: []services.FreephoneNumber{{Number: "18005551212", Routes: []services.Route{{To: "18475551212"}}}},
	}})
	if err != nil {
		log.Fatal(err)
	}
	listener, err := sigtran.Listen("tcp://127.0.0.1:0", sigtran.Config{Accept: server.Accept})
	if err != nil {
		log.Fatal(err)
	}
	defer listener.Close()

	client, err := sigtran.Dial(listener.URL(), sigtran.Config{})
	if err != nil {
		log.Fatal(err)
	}
	defer client.Close()
	if err := client.WaitActive(context.Background()); err != nil {
		log.Fatal(err)
	}
	answers := make(chan tcap.Indication, 1)
	dialogue, err := client.Open(inap.CS2.Context(), func(_ *tcap.Dialogue, in tcap.Indication) { answers <- in })
	if err != nil {
		log.Fatal(err)
	}
	query, err := inap.CS2.Invoke(dialogue, &inap.InitialDP{ServiceKey: 2, Called: isup.Called("18005551212")})
	if err != nil {
		log.Fatal(err)
	}
	if err := dialogue.Begin(query...); err != nil {
		log.Fatal(err)
	}
	for _, component := range (<-answers).Components {
		op, _, _ := inap.CS2.Operation(component)
		if connect, ok := op.(*inap.Connect); ok {
			fmt.Println("connect to", connect.Destination.Digits)
		}
	}
	// Output: connect to 18475551212
}
