package calls_test

import (
	"testing"

	"github.com/onsi/ginkgo/v2"

	"github.com/sinlab/sinlab/harness"
)

func TestCalls(t *testing.T) { ginkgo.RunSpecs(t, "Our services") }

var _ = harness.Spec("acme/premium", "Tariff guide §4", "the front desk cannot call premium numbers", func(c *harness.Call) {
	c.Dial("16305551212", "19005551212")
	c.Expect(harness.Rejected(), harness.NobodyRang())
})

var _ = ginkgo.DescribeTable("forwarding on a lossy network", func(ctx ginkgo.SpecContext, to harness.Number) {
	harness.Verify(ctx, func(c *harness.Call) {
		c.DisturbSIP(harness.SIPFaults{Seed: 1, Drop: 0.3})
		c.Line("16305551217").Forward.Always = to
		c.Dial("13125551212", "16305551217")
		c.Answer()
		c.HangUp(harness.Callee)
		c.Expect(harness.Answered(), harness.Rang(to), harness.OriginallyFor("16305551217"))
	})
},
	ginkgo.Entry("within the office", harness.Number("16305551213")),
	ginkgo.Entry("to the call centre", harness.Number("18475551212")),
)
