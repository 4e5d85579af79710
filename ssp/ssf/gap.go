package ssf

import (
	"cmp"
	"slices"
	"strings"
	"time"

	"github.com/sinlab/sinlab/sigtran/inap"
	"github.com/sinlab/sinlab/sigtran/isup"
	"github.com/sinlab/sinlab/sigtran/tcap"
)

const (
	// maxGaps bounds the gaps in force; the oldest gives way.
	maxGaps = 256
	// networkGapDuration applies where the SCP leaves the duration to the network.
	networkGapDuration = time.Minute

	gapForEver       inap.Seconds = -1
	gapNetworkChoice inap.Seconds = -2
)

// gap thins out the queries that match its criteria (Q.1218, CallGap).
type gap struct {
	gapCriteria
	// until is zero for a gap without end.
	until time.Time
	// interval is the least time between queries; a negative one lets none through.
	interval time.Duration
	next     time.Time
	cause    Cause
}

type gapCriteria struct {
	kind            inap.GapCriteria
	called, calling string
	key             int
}

func (g gapCriteria) selects(trigger *Trigger, setup Setup) bool {
	byKey := g.kind == inap.GapService || g.kind == inap.GapCalledAndService || g.kind == inap.GapCallingAndService
	return (!byKey || g.key == int(trigger.Key)) &&
		strings.HasPrefix(string(setup.Called), g.called) && strings.HasPrefix(string(setup.Calling), g.calling)
}

func (l *Layer) setGap(op *inap.CallGap) {
	if op.Criteria == 0 {
		return // a vendor's criteria, which we cannot match
	}
	now := l.clock.Now()
	g := gap{
		gapCriteria: gapCriteria{op.Criteria, op.Called.Digits, op.Calling.Digits, op.ServiceKey},
		interval:    op.Interval.Duration(),
		cause:       cmp.Or(op.Cause.Value, isup.SwitchingCongestion),
	}
	g.next = now.Add(g.interval)
	switch op.Duration {
	case gapForEver:
	case gapNetworkChoice:
		g.until = now.Add(networkGapDuration)
	default:
		g.until = now.Add(op.Duration.Duration())
	}
	l.gaps = slices.DeleteFunc(l.gaps, func(old gap) bool { return old.gapCriteria == g.gapCriteria })
	l.gaps = append(l.gaps[max(0, len(l.gaps)+1-maxGaps):], g)
}

// gapped reports whether a gap holds the query back, and the cause to release with.
func (l *Layer) gapped(trigger *Trigger, setup Setup) (Cause, bool) {
	if len(l.gaps) == 0 {
		return 0, false
	}
	now := l.clock.Now()
	l.gaps = slices.DeleteFunc(l.gaps, func(g gap) bool { return !g.until.IsZero() && !now.Before(g.until) })
	for _, g := range l.gaps {
		if g.selects(trigger, setup) && (g.interval < 0 || now.Before(g.next)) {
			return g.cause, true
		}
	}
	for i := range l.gaps {
		if g := &l.gaps[i]; g.selects(trigger, setup) {
			g.next = now.Add(g.interval)
		}
	}
	return 0, false
}

// Accept takes the dialogues that an SCP opens outside any call, to send
// CallGap. It fits sigtran.Config.Accept, and may be called off the queue.
func (l *Layer) Accept(dialogue *tcap.Dialogue) tcap.Handler {
	variant, known := inap.VariantOf(dialogue.Context())
	if !known {
		return nil
	}
	return func(dialogue *tcap.Dialogue, indication tcap.Indication) {
		var rejects []tcap.Component
		for _, component := range indication.Components {
			operation, _, _ := variant.Operation(component)
			if op, isGap := operation.(*inap.CallGap); isGap {
				l.config.Do(func() { l.setGap(op) })
			} else {
				rejects = append(rejects, component.Reject(tcap.UnrecognizedOperation))
			}
		}
		_ = dialogue.End(rejects...) // the SCP may have ended it by prearrangement
	}
}
