package services_test

import (
	"fmt"
	"log"

	"github.com/sinlab/sinlab/services"
)

func Example() {
	logic, err := services.New(&services.Data{
		Keys: map[services.Key][]services.Name{3: {services.CallForwarding, services.CallingName}},
		Lines: []services.Line{
			{Number: "16305551212", Name: "FRONT DESK"},
			{Number: "16305551214", Forward: services.Forward{Busy: "16305551213"}},
		},
	})
	if err != nil {
		log.Fatal(err)
	}
	first, _ := logic.Decide(3, services.Call{Calling: "16305551212", Called: "16305551214"})
	next := first.Then(services.Report{Event: services.Busy})
	fmt.Printf("%s rings and shows %s\n", next.To, next.Name)
	// Output: 16305551213 rings and shows FRONT DESK
}

// hotline sends every call of its lines to one number.
type hotline map[services.Number]services.Number

func (h hotline) Decide(call services.Call) services.Instruction {
	if to, ok := h[call.Calling]; ok {
		return services.Instruction{Action: services.Connect, To: to}
	}
	return services.Instruction{}
}

func ExampleService() {
	logic, err := services.New(&services.Data{
		Custom: map[services.Name]services.Service{"hotline": hotline{"16305551299": "16305551212"}},
		Keys:   map[services.Key][]services.Name{1: {"hotline", services.Screening}},
	})
	if err != nil {
		log.Fatal(err)
	}
	in, _ := logic.Decide(1, services.Call{Calling: "16305551299", Called: "0"})
	fmt.Println(in.To)
	// Output: 16305551212
}
