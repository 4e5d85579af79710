package explore

import (
	"fmt"
	"math/rand/v2"
	"strings"
)

// dice make the choices of one scenario, which depend on the seed and its index alone.
type dice struct{ *rand.Rand }

func newDice(seed uint64, index int) dice { return dice{rand.New(rand.NewPCG(seed, uint64(index)))} }

func (d dice) percent(chance int) bool { return d.IntN(100) < chance }

func pick[T any](d dice, choices ...T) T { return choices[d.IntN(len(choices))] }

// some returns count of the choices, in a random order.
func some[T any](d dice, count int, choices []T) (chosen []T) {
	for _, i := range d.Perm(len(choices))[:min(count, len(choices))] {
		chosen = append(chosen, choices[i])
	}
	return chosen
}

// menu gathers choices, each with its weight.
type menu[T any] []T

// add offers choices if the condition holds.
func (m *menu[T]) add(condition bool, weight int, choices ...T) {
	for i := 0; condition && i < weight; i++ {
		*m = append(*m, choices...)
	}
}

// fields is a YAML mapping in the making.
type fields []string

func (f *fields) add(format string, args ...any) { *f = append(*f, fmt.Sprintf(format, args...)) }

func (f fields) String() string { return "{" + strings.Join(f, ", ") + "}" }

func list(items ...string) string { return "[" + strings.Join(items, ", ") + "]" }
