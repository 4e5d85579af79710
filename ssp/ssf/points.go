package ssf

import (
	"slices"

	"github.com/sinlab/sinlab/sigtran/inap"
	"github.com/sinlab/sinlab/ssp/bcsm"
)

// Point is a detection point by its INAP name, such as "collectedInfo".
type Point string

// pointRow joins a DP of RFC 3976 to INAP's event, whose numbers are different.
type pointRow struct {
	dp    bcsm.DP
	event inap.EventType
	leg   Leg
	// active limits the row to an answered call: INAP splits DPs 21 and 35 there.
	active bool
}

var pointTable = []pointRow{
	{dp: bcsm.OriginationAttempt, event: inap.OrigAttempt, leg: Caller},
	{dp: bcsm.OriginationAttemptAuthorized, event: inap.OrigAttemptAuthorized, leg: Caller},
	{dp: bcsm.CollectedInfo, event: inap.CollectedInfo, leg: Caller},
	{dp: bcsm.AnalyzedInfo, event: inap.AnalysedInformation, leg: Caller},
	{dp: bcsm.RouteSelectFailure, event: inap.RouteSelectFailure, leg: Callee},
	{dp: bcsm.OCalledPartyBusy, event: inap.OCalledPartyBusy, leg: Callee},
	{dp: bcsm.OTermSeized, event: inap.OTermSeized, leg: Callee},
	{dp: bcsm.ONoAnswer, event: inap.ONoAnswer, leg: Callee},
	{dp: bcsm.OAnswer, event: inap.OAnswer, leg: Callee},
	{dp: bcsm.OMidCall, event: inap.OMidCall, leg: Caller},
	{dp: bcsm.OCalledPartyDisconnect, event: inap.ODisconnect, leg: Callee},
	{dp: bcsm.OAbandon, event: inap.ODisconnect, leg: Caller, active: true},
	{dp: bcsm.OAbandon, event: inap.OAbandon, leg: Caller},

	{dp: bcsm.TerminationAttempt, event: inap.TermAttempt, leg: Callee},
	{dp: bcsm.TerminationAuthorized, event: inap.TermAttemptAuthorized, leg: Callee},
	{dp: bcsm.TCalledPartyBusy, event: inap.TBusy, leg: Callee},
	{dp: bcsm.TerminatingResourceAvailable, event: inap.FacilitySelectedAndAvailable, leg: Callee},
	{dp: bcsm.TTermSeized, event: inap.CallAccepted, leg: Callee},
	{dp: bcsm.TNoAnswer, event: inap.TNoAnswer, leg: Callee},
	{dp: bcsm.TAnswer, event: inap.TAnswer, leg: Callee},
	{dp: bcsm.TMidCall, event: inap.TMidCall, leg: Callee},
	{dp: bcsm.TCalledPartyDisconnect, event: inap.TDisconnect, leg: Callee},
	{dp: bcsm.TAbandon, event: inap.TDisconnect, leg: Caller, active: true},
	{dp: bcsm.TAbandon, event: inap.TAbandon, leg: Caller},
}

// Points returns the points at which a trigger can be set.
func Points() []Point {
	var points []Point
	for _, row := range pointTable {
		points = append(points, Point(row.event.String()))
	}
	return slices.Compact(points)
}

// PointsAt returns INAP's names for a DP. Many DPs have none, and no SCP can see them.
func PointsAt(dp bcsm.DP) []Point {
	var points []Point
	for _, row := range pointTable {
		if row.dp == dp {
			points = append(points, Point(row.event.String()))
		}
	}
	return points
}

func (p Point) is(event inap.EventType) bool { return string(p) == event.String() }

var originatingPoints = func() map[Point]bool {
	points := map[Point]bool{}
	for _, row := range pointTable {
		points[Point(row.event.String())] = row.dp.Originating()
	}
	return points
}()

func (p Point) originating() bool { return originatingPoints[p] }

func rowOfDP(dp bcsm.DP, active bool) pointRow {
	for _, row := range pointTable {
		if row.dp == dp && (active || !row.active) {
			return row
		}
	}
	return pointRow{}
}

func rowOfEvent(event inap.EventType) (pointRow, bool) {
	i := slices.IndexFunc(pointTable, func(row pointRow) bool { return row.event == event })
	if i < 0 {
		return pointRow{}, false
	}
	return pointTable[i], true
}

// eitherLeg reports whether both parties can cause the event, so that the leg matters.
func eitherLeg(event inap.EventType) bool {
	return event == inap.ODisconnect || event == inap.TDisconnect || event == inap.OMidCall || event == inap.TMidCall
}

// disarms is the table of implicit disarming (Q.1224): whether meeting a
// DP makes an armed event impossible, or ends the leg for which it was armed.
func disarms(at bcsm.DP, armed armedEvent) bool {
	switch at {
	case bcsm.OAbandon, bcsm.TAbandon:
		return true
	case bcsm.RouteSelectFailure, bcsm.OCalledPartyBusy, bcsm.ONoAnswer, bcsm.OCalledPartyDisconnect,
		bcsm.TCalledPartyBusy, bcsm.TNoAnswer, bcsm.TCalledPartyDisconnect:
		return armed.leg == Callee
	case bcsm.OAnswer, bcsm.TAnswer:
		return !eitherLeg(armed.event)
	}
	return false
}
