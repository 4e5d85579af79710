package main

import (
	"strings"
	"testing"

	"github.com/sinlab/sinlab/internal/spiritsbody"
)

func TestWatchPrintsNothingThatSteersATerminal(t *testing.T) {
	const controls = "\u009b\u202e"
	for _, asJSON := range []bool{false, true} {
		var out strings.Builder
		options := watchOptions{asJSON: asJSON}
		err := options.print(&out, spiritsbody.Watching(spiritsbody.TAA, spiritsbody.Notification, "1630"+controls))
		if text := out.String(); err != nil || strings.ContainsAny(text, controls) || !strings.Contains(text, "1630") || strings.Count(text, "\n") != 1 {
			t.Errorf("with asJSON %v: %q, %v", asJSON, text, err)
		}
	}
}
