package features

import (
	"cmp"
	"fmt"
	"path"
	"slices"
	"strings"
	"testing"

	"github.com/sinlab/sinlab/internal/harness/suite"
	"github.com/sinlab/sinlab/internal/interop"
)

// requirement is something that a document asks for, in our words. Its specs are
// ids or path.Match patterns, separated by spaces.
type requirement struct{ clause, text, specs string }

type document struct {
	order        int
	title        string
	requirements []requirement
}

var documents []document

// requires adds a section to docs/requirements.md.
func requires(order int, title string, requirements ...requirement) document { //nolint:unparam // the result lets a call stand in "var _ ="
	d := document{order, title, requirements}
	documents = append(documents, d)
	return d
}

func specsOf(t *testing.T, r requirement) (ids []string) {
	for pattern := range strings.FieldsSeq(r.specs) {
		before := len(ids)
		for _, spec := range suite.Declared() {
			if matches, _ := path.Match(pattern, spec.ID); matches {
				ids = append(ids, spec.ID)
			}
		}
		if len(ids) == before {
			t.Errorf("%s: no spec matches %q", r.clause, pattern)
		}
	}
	if len(ids) == 0 {
		t.Errorf("%s has no spec: %s", r.clause, r.text)
	}
	return ids
}

func TestRequirementsPage(t *testing.T) {
	var page strings.Builder
	page.WriteString("# Requirements and their specs\n\nWhat the documents ask for, in our words, and the specs that check it. " +
		"This page is generated:\n`SINLAB_UPDATE=1 go test ./features -run TestRequirementsPage`.\n")
	slices.SortFunc(documents, func(a, b document) int { return cmp.Or(a.order-b.order, strings.Compare(a.title, b.title)) })
	for _, d := range documents {
		fmt.Fprintf(&page, "\n## %s\n\n| Clause | Requirement | Specs |\n|---|---|---|\n", d.title)
		for _, r := range d.requirements {
			fmt.Fprintf(&page, "| %s | %s | `%s` |\n", r.clause, r.text, strings.Join(specsOf(t, r), "` `"))
		}
	}
	interop.Generated(t, "../docs/requirements.md", page.String())
}
