package isup_test

import (
	"fmt"
	"log"

	"github.com/sinlab/sinlab/sigtran/isup"
)

func Example() {
	octets, err := isup.Called("18005551212").AppendBinary(nil)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("% x\n", octets)

	var d isup.Decoder
	cause, err := d.Cause([]byte{0x82, 0x91})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(cause.Value)
	// Output:
	// 84 10 81 00 55 15 12 02
	// user busy
}
