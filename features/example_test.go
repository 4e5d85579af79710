package features_test

import (
	"testing"

	"github.com/onsi/ginkgo/v2"

	_ "github.com/sinlab/sinlab/features"
)

// Importing the package adds its specs to your own Ginkgo suite. This runs those of the calling name.
func Example() {
	var t *testing.T // that of your Test function

	suiteConfig, reporterConfig := ginkgo.GinkgoConfiguration()
	suiteConfig.LabelFilter = "cnam"
	ginkgo.RunSpecs(t, "sinlab", suiteConfig, reporterConfig)
}
