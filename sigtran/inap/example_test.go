package inap_test

import (
	"encoding/hex"
	"fmt"
	"log"

	"github.com/sinlab/sinlab/sigtran/inap"
	"github.com/sinlab/sinlab/sigtran/isup"
)

func Example() {
	argument, err := inap.CS2.Encode(&inap.InitialDP{
		ServiceKey: 2,
		Called:     isup.Called("18005551212"),
		Calling:    isup.Calling("16305551212"),
		Event:      inap.AnalysedInformation,
	})
	if err != nil {
		log.Fatal(err)
	}
	op, _, err := inap.CS2.Decode(inap.OpInitialDP, argument)
	if err != nil {
		log.Fatal(err)
	}
	if query, ok := op.(*inap.InitialDP); ok {
		fmt.Println(query.Event, query.Calling.Digits, "calls", query.Destination().Digits)
	}
	// Output: analysedInformation 16305551212 calls 18005551212
}

// A variant leaves out the fields that it lacks.
func ExampleVariant_Encode() {
	connect := &inap.Connect{Destination: isup.Called("1847"), DisplayInformation: "Zoë"}
	for _, variant := range []inap.Variant{inap.CS1, inap.CS2} {
		argument, err := variant.Encode(connect)
		if err != nil {
			log.Fatal(err)
		}
		fmt.Printf("%v %x\n", variant, argument)
	}
	// Output:
	// cs1 3008a006040404108174
	// cs2 300da0060404041081748c035a6f65
}

// A vendor's field is kept, a breach that can be read is reported, and one that cannot is an error.
func ExampleVariant_Decode() {
	argument, _ := hex.DecodeString("30068001fec10107")
	op, deviations, _ := inap.CS1.Decode(inap.OpEventReportBCSM, argument)
	report := op.(*inap.EventReportBCSM)
	fmt.Printf("%v %x\n", report.Unknown[0].Tag, report.Unknown[0].Encoding)
	fmt.Println(deviations[0])

	argument, _ = hex.DecodeString("3005a003040104")
	_, _, err := inap.CS1.Decode(inap.OpConnect, argument)
	fmt.Println(err)
	// Output:
	// [PRIVATE 1] c10107
	// inap: eventTypeBCSM at offset 2: the standard does not define the value -2
	// inap: calledPartyNumber at offset 4: the called party number has 1 octets, and needs 2 to 255
}

func ExampleIA5() {
	fmt.Println(inap.IA5("José “Pepe” Weiß"))
	// Output: Jose "Pepe" Weiss
}
