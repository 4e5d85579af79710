package harness_test

import (
	"fmt"
	"testing"

	"github.com/onsi/ginkgo/v2"

	"github.com/sinlab/sinlab/harness"
)

// A spec changes the SCP's data, places a call and states the outcome. It runs on both sides.
func Example() {
	const frontDesk, weather = "16305551212", "18475551212"
	harness.Spec("acme/weather", "Tariff guide §4", "the front desk cannot call the weather line", func(c *harness.Call) {
		c.Line(frontDesk).Blocked = append(c.Line(frontDesk).Blocked, weather)
		c.Dial(frontDesk, weather)
		c.Expect(harness.Rejected(), harness.Tone(harness.FastBusy), harness.SuggestedStatus(403), harness.NobodyRang())
	})

	// In a test file the spec stands at the top level, as "var _ = harness.Spec(…)", and a Test function passes its t.
	fmt.Println("passed:", ginkgo.RunSpecs(new(testing.T), "Our services"))
	// Output: passed: true
}
