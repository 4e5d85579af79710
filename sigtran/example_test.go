package sigtran_test

import (
	"context"
	"fmt"
	"log"

	"github.com/sinlab/sinlab/sigtran"
	"github.com/sinlab/sinlab/sigtran/inap"
	"github.com/sinlab/sinlab/sigtran/isup"
	"github.com/sinlab/sinlab/sigtran/tcap"
)

// A switch asks an SCP where a freephone call should go.
func Example() {
	scp, err := sigtran.Listen(sigtran.LoopbackURL(), sigtran.Config{
		Accept: func(*tcap.Dialogue) tcap.Handler {
			return func(d *tcap.Dialogue, _ tcap.Indication) {
				connect, err := inap.CS1.Invoke(d, &inap.Connect{Destination: isup.Called("16305551212")})
				check(err)
				check(d.End(connect...))
			}
		},
	})
	check(err)
	defer scp.Close()

	ssp, err := sigtran.Dial(scp.URL()+"?opc=2-10-3&dpc=7", sigtran.Config{})
	check(err)
	defer ssp.Close()
	check(ssp.WaitActive(context.Background()))

	answers := make(chan tcap.Indication, 1)
	d, err := ssp.Open(inap.CS1.Context(), func(_ *tcap.Dialogue, in tcap.Indication) { answers <- in })
	check(err)
	query, err := inap.CS1.Invoke(d, &inap.InitialDP{ServiceKey: 110, Called: isup.Called("18005551212")})
	check(err)
	check(d.Begin(query...))

	operation, _, err := inap.CS1.Operation((<-answers).Components[0])
	check(err)
	fmt.Println("connect to", operation.(*inap.Connect).Destination.Digits)
	// Output: connect to 16305551212
}

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}
