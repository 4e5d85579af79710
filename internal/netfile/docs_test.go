package netfile_test

import (
	"os"
	"regexp"
	"strings"
	"testing"

	"github.com/sinlab/sinlab/internal/netfile"
	"github.com/sinlab/sinlab/services"
	"github.com/sinlab/sinlab/ssp/ssf"
)

func TestTheManualIsTrue(t *testing.T) {
	page, err := os.ReadFile("../../docs/network.md")
	if err != nil {
		t.Fatal(err)
	}
	mentioned(t, string(page), netfile.Keys)
	mentioned(t, string(page), services.BuiltIn())
	mentioned(t, string(page), ssf.Points())

	blocks := func(language string) [][]string {
		found := regexp.MustCompile("(?s)```"+language+"(.*?)```").FindAllStringSubmatch(string(page), -1)
		if len(found) == 0 {
			t.Fatalf("the page has no %s", language)
		}
		return found
	}
	inFolder(t, "lines.csv", blocks("csv")[0][1])
	for i, block := range blocks("yaml") {
		// Only the first example is a whole network, with triggers for its services.
		if network, err := netfile.Parse("example", []byte(block[1])); err != nil {
			t.Errorf("%s\n%v", block[1], err)
		} else if i == 0 {
			equal(t, network.Warnings, nil)
		}
	}
}

func mentioned[T ~string](t *testing.T, page string, words []T) {
	t.Helper()
	for _, word := range words {
		if !strings.Contains(page, "`"+string(word)+"`") {
			t.Errorf("the page does not mention %s", word)
		}
	}
}
