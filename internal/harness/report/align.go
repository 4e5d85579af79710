package report

import (
	"slices"

	"github.com/sinlab/sinlab/internal/harness/verdict"
)

// The two ladders are set side by side by their milestones, since their messages are not alike.

// pair has a milestone of the PSTN and one of SIP. Either is nil where that side has none.
type pair [2]*verdict.Milestone

// maxAligned bounds the milestones of a side that are aligned, which takes their square in memory.
const maxAligned = 500

// align returns both sides' milestones in one order, with the longest common subsequence paired.
func align(pstn, sip []verdict.Milestone, alike func(pair) bool) (pairs []pair) {
	pstn, sip = pstn[:min(len(pstn), maxAligned)], sip[:min(len(sip), maxAligned)]
	common := make([][]int, len(pstn)+1)
	for i := range common {
		common[i] = make([]int, len(sip)+1)
	}
	for i := range slices.Backward(pstn) {
		for j := range slices.Backward(sip) {
			if common[i][j] = max(common[i+1][j], common[i][j+1]); alike(pair{&pstn[i], &sip[j]}) {
				common[i][j] = max(common[i][j], common[i+1][j+1]+1)
			}
		}
	}
	for i, j := 0, 0; i < len(pstn) || j < len(sip); {
		switch {
		case i < len(pstn) && j < len(sip) && alike(pair{&pstn[i], &sip[j]}):
			pairs, i, j = append(pairs, pair{&pstn[i], &sip[j]}), i+1, j+1
		case j == len(sip) || i < len(pstn) && common[i+1][j] > common[i][j+1]:
			pairs, i = append(pairs, pair{&pstn[i], nil}), i+1
		default:
			pairs, j = append(pairs, pair{nil, &sip[j]}), j+1
		}
	}
	return pairs
}

func same(p pair) bool { return p[0] != nil && p[1] != nil && p[0].String() == p[1].String() }

// counterpart returns the milestone that has the place of m, one of own, in its party's order on the other side, or nil.
func counterpart(own []verdict.Milestone, m *verdict.Milestone, other []verdict.Milestone) *verdict.Milestone {
	earlier := 0
	for i := 0; &own[i] != m; i++ {
		if own[i].Party == m.Party {
			earlier++
		}
	}
	for i := range other {
		if other[i].Party == m.Party {
			if earlier == 0 {
				return &other[i]
			}
			earlier--
		}
	}
	return nil
}

// firstDivergence returns the earliest place at which some party's experience
// differs. Messages to different parties may race, so their order is no divergence.
func firstDivergence(pstn, sip []verdict.Milestone) (pair, bool) {
	for _, p := range align(pstn, sip, same) {
		switch {
		case p[0] == nil:
			p[0] = counterpart(sip, p[1], pstn)
		case p[1] == nil:
			p[1] = counterpart(pstn, p[0], sip)
		}
		if !same(p) {
			return p, true
		}
	}
	return pair{}, false
}

// level returns the pairs of events that are drawn at the same height, in order.
func level(pstn, sip []verdict.Milestone, divergence pair) (levels [][2]int) {
	for _, p := range align(pstn, sip, func(p pair) bool { return same(p) || p == divergence }) {
		if p[0] == nil || p[1] == nil {
			continue
		}
		if n := len(levels); n == 0 || p[0].Event > levels[n-1][0] && p[1].Event > levels[n-1][1] {
			levels = append(levels, [2]int{p[0].Event, p[1].Event})
		}
	}
	return levels
}
