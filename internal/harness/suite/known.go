package suite

import (
	"regexp"
	"slices"
	"strings"

	"github.com/sinlab/sinlab/internal/harness/verdict"
)

// KnownFailures lists the specs that a device is expected to fail: ids, in which * stands for any text.
type KnownFailures []string

func matches(pattern, id string) bool {
	return regexp.MustCompile("^" + strings.ReplaceAll(regexp.QuoteMeta(strings.ToValidUTF8(pattern, "?")), `\*`, ".*") + "$").MatchString(id)
}

// Lists reports whether an id is a known failure.
func (k KnownFailures) Lists(id string) bool {
	return slices.ContainsFunc(k, func(pattern string) bool { return matches(pattern, id) })
}

// Apply excuses a listed spec that fails, and fails one that passes, so that the
// list cannot go stale and hide a regression. Errors are never excused.
func (k KnownFailures) Apply(result *Result) {
	if !k.Lists(result.Spec.ID) {
		return
	}
	switch result.Verdict {
	case verdict.Fail:
		result.Verdict = verdict.KnownFailure
	case verdict.Pass:
		result.Verdict, result.Reason = verdict.Fail, "it passes, but the profile lists it under known-failures"
	}
}

// Unmatched returns the patterns that match none of the ids.
func (k KnownFailures) Unmatched(ids []string) []string {
	return slices.DeleteFunc(slices.Clone(k), func(pattern string) bool {
		return slices.ContainsFunc(ids, func(id string) bool { return matches(pattern, id) })
	})
}
