package tcap_test

import (
	"fmt"
	"log"

	"github.com/sinlab/sinlab/sigtran/ber"
	"github.com/sinlab/sinlab/sigtran/tcap"
)

// mailbox stands in for SCCP.
type mailbox chan []byte

func (m mailbox) Send(message []byte) error {
	m <- message
	return nil
}

func Example() {
	const initialDP, releaseCall = 0, 22
	coreINAP, _ := ber.ParseOID("0.4.0.1.1.1.0.0")
	toSCP, toSwitch := make(mailbox, 1), make(mailbox, 1)

	scp := tcap.NewStack(tcap.Config{Accept: func(d *tcap.Dialogue) tcap.Handler {
		if d.Context() != coreINAP {
			return nil
		}
		return func(d *tcap.Dialogue, in tcap.Indication) {
			fmt.Println("SCP:", in.Event, "with operation", in.Components[0].Code)
			if err := d.End(d.Invoke(releaseCall, []byte{0x04, 0x02, 0x80, 0x95})); err != nil {
				log.Fatal(err)
			}
		}
	}})

	ssp := tcap.NewStack(tcap.Config{})
	d, err := ssp.Open(toSCP, coreINAP, func(_ *tcap.Dialogue, in tcap.Indication) {
		fmt.Println("switch:", in.Event, "with operation", in.Components[0].Code)
	})
	if err != nil {
		log.Fatal(err)
	}
	if err := d.Begin(d.Invoke(initialDP, []byte{0x30, 0x03, 0x80, 0x01, 0x6e})); err != nil {
		log.Fatal(err)
	}

	if _, err := scp.Receive(toSwitch, <-toSCP); err != nil {
		log.Fatal(err)
	}
	if _, err := ssp.Receive(toSCP, <-toSwitch); err != nil {
		log.Fatal(err)
	}
	fmt.Println("open dialogues:", scp.Len()+ssp.Len())
	// Output:
	// SCP: begun with operation 0
	// switch: ended with operation 22
	// open dialogues: 0
}
