package suite

import (
	"errors"
	"fmt"
	"regexp"

	"github.com/onsi/ginkgo/v2/types"
)

// Selection picks specs. The zero value picks all.
type Selection struct {
	// Focus is a regular expression for a spec's id, or for its id and title.
	Focus string
	// LabelFilter is an expression in Ginkgo's label language.
	LabelFilter string
	// Shard is "I/N": every Nth of the specs that the rest picks, from the Ith on.
	Shard string
}

// Pick returns the selected specs. Selecting none is an error, since it would pass.
func (s Selection) Pick(specs []*Spec) ([]*Spec, error) {
	focus, err := regexp.Compile(s.Focus)
	if err != nil {
		return nil, fmt.Errorf("--focus: %w", err)
	}
	labelled, err := types.ParseLabelFilter(s.LabelFilter)
	if err != nil {
		return nil, fmt.Errorf("--label-filter: %q is not an expression of labels joined by &&, ||, ! and parentheses", s.LabelFilter)
	}
	shard, shards := 1, 1
	if s.Shard != "" {
		_, err := fmt.Sscanf(s.Shard, "%d/%d", &shard, &shards)
		if err != nil || shard < 1 || shard > shards || s.Shard != fmt.Sprintf("%d/%d", shard, shards) {
			return nil, fmt.Errorf("--shard: %q is not I/N with I from 1 to N", s.Shard)
		}
	}
	var picked []*Spec
	matched := 0
	for _, spec := range specs {
		if (focus.MatchString(spec.ID) || focus.MatchString(spec.Text())) && labelled(spec.Labels()) {
			if matched%shards == shard-1 {
				picked = append(picked, spec)
			}
			matched++
		}
	}
	if len(picked) == 0 {
		return nil, errors.New("no spec is selected; 'sinlab list' shows their ids and labels")
	}
	return picked, nil
}
