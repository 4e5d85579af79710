package gsmmap_test

import (
	"fmt"
	"log"

	"github.com/sinlab/sinlab/sigtran/gsmmap"
	"github.com/sinlab/sinlab/sigtran/isup"
)

func Example() {
	attach := gsmmap.NoteMMEvent{
		Event:  gsmmap.IMSIAttach,
		IMSI:   "001010123456789",
		MSISDN: isup.BCDNumber{Digits: "16305551212", Type: isup.TypeInternational, Plan: isup.E164},
		Cell:   gsmmap.Cell{MCC: "001", MNC: "01", LAC: 7, ID: 45987},
	}
	argument, err := attach.AppendBinary(nil)
	if err != nil {
		log.Fatal(err)
	}
	note, _, err := gsmmap.DecodeNoteMMEvent(argument)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(note.MSISDN.Digits, note.Event, note.Cell)
	// Output: 16305551212 IMSI-Attach 001-01-7-45987
}
