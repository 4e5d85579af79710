package netfile_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/sinlab/sinlab/internal/netfile"
)

// BenchmarkLoad reports the time for each line, which stays level if loading is
// linear. The lines form one chain of forwarding, the worst case of the search for loops.
func BenchmarkLoad(b *testing.B) {
	const wiring = "triggers: {point: termAttemptAuthorized, key: 1}\nservice-keys: {1: [call-forwarding, cnam]}\nlines:\n"
	for _, format := range []struct{ name, header, row string }{
		{"csv", "number,name,forward-always\n", "%d,LINE %d,%d\n"},
		{"yaml", wiring, "  - {number: %d, name: LINE %d, forward: {always: %d}}\n"},
	} {
		for _, lines := range []int{1000, 100_000, 1_000_000} {
			b.Run(fmt.Sprintf("%s/lines=%d", format.name, lines), func(b *testing.B) {
				var text strings.Builder
				text.WriteString(format.header)
				for i := range int64(lines) {
					fmt.Fprintf(&text, format.row, 16300000000+i, i, 16300000001+i)
				}
				// The second file replaces the first if it is YAML.
				inFolder(b, "n.yaml", wiring+"  include: n.csv\n", "n."+format.name, text.String())
				b.ReportAllocs()
				for b.Loop() {
					network, err := netfile.Load("n.yaml")
					if err != nil || len(network.Data.Lines) != lines {
						b.Fatal("the lines did not all load:", err)
					}
				}
				b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N*lines), "ns/line")
			})
		}
	}
}
