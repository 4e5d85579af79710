package services_test

import (
	"fmt"
	"math/rand/v2"
	"runtime"
	"strconv"
	"testing"

	"github.com/sinlab/sinlab/services"
)

var sizes = []struct{ lines, prefixes int }{{1000, 1000}, {1_000_000, 100_000}}

func nthLine(i int) services.Number { return services.Number(fmt.Sprintf("1630%07d", i)) }

// largeNetwork has as many blocked prefixes as freephone routes by origin.
func largeNetwork(lines, prefixes int) *services.Data {
	data := &services.Data{
		Keys: map[services.Key][]services.Name{
			1: {services.AbbreviatedDialing, services.Screening},
			2: {services.Freephone},
			3: {services.CallForwarding, services.CallingName},
		},
		Freephone: []services.FreephoneNumber{{Number: tollFree}},
	}
	for i := range lines {
		data.Lines = append(data.Lines, services.Line{Number: nthLine(i), Name: "LINE " + strconv.Itoa(i)})
	}
	for i := range prefixes {
		data.Blocked = append(data.Blocked, services.Pattern(fmt.Sprintf("1900%06d*", i)))
		route := services.Route{From: services.Pattern(fmt.Sprintf("1630%06d*", i)), To: home}
		data.Freephone[0].Routes = append(data.Freephone[0].Routes, route)
	}
	return data
}

// BenchmarkDecide calls between random lines, so that the caches help no more than in service.
func BenchmarkDecide(b *testing.B) {
	for _, size := range sizes {
		logic, err := services.New(largeNetwork(size.lines, size.prefixes))
		if err != nil {
			b.Fatal(err)
		}
		calls := make([]services.Call, 1<<20)
		for i := range calls {
			calls[i] = dial(nthLine(rand.IntN(size.lines)), nthLine(rand.IntN(size.lines)))
		}
		runtime.GC() // or collecting the set-up's garbage is timed too
		for i, name := range []string{"screening", "freephone", "name"} {
			b.Run(fmt.Sprintf("%s/lines=%d", name, size.lines), func(b *testing.B) {
				b.ReportAllocs()
				for n := 0; b.Loop(); n++ {
					call := calls[n%len(calls)]
					if name == "freephone" {
						call.Called = tollFree
					}
					if in, ok := logic.Decide(services.Key(i+1), call); !ok || in.Action == services.Release {
						b.Fatalf("%+v gives %+v", call, in)
					}
				}
			})
		}
	}
}

func BenchmarkNew(b *testing.B) {
	for _, size := range sizes {
		b.Run(fmt.Sprint("lines=", size.lines), func(b *testing.B) {
			data := largeNetwork(size.lines, size.prefixes)
			for b.Loop() {
				if _, err := services.New(data); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}
