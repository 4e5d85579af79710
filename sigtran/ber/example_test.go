package ber_test

import (
	"fmt"

	"github.com/sinlab/sinlab/sigtran/ber"
)

func Example() {
	var b ber.Builder
	arg := b.Open(ber.Sequence)
	b.Int(ber.Context+0, 110)
	b.Octets(ber.Private+300, []byte{0xca, 0xfe})
	b.Close(arg)
	fmt.Printf("% x\n", b.Bytes)

	d := ber.Decoder{Layer: "inap"}
	sequence := d.Parse("InitialDPArg", b.Bytes)
	for c := sequence.Open("InitialDPArg"); c.Next(); {
		switch c.Tag {
		case ber.Context + 0:
			fmt.Println("serviceKey", c.Int("serviceKey"))
		default:
			fmt.Printf("%v %x\n", c.Tag, c.Content)
		}
	}

	d.Parse("InitialDPArg", b.Bytes[:5])
	fmt.Println(d.Err())
	// Output:
	// 30 09 80 01 6e df 82 2c 02 ca fe
	// serviceKey 110
	// [PRIVATE 300] cafe
	// inap: InitialDPArg at offset 0: [UNIVERSAL 16] has length 9 but only 3 octets remain
}
