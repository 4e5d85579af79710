package exchange

import (
	"github.com/sinlab/sinlab/sigtran/isup"
	"github.com/sinlab/sinlab/ssp/ssf"
)

// Tone is what a caller hears when a call fails.
type Tone string

// The tones.
const (
	BusyTone Tone = "busy"
	// FastBusy is the reorder tone, for a call that the network refuses or cannot carry.
	FastBusy Tone = "fast-busy"
	// Announcement is the switch's own recording, for a number that leads nowhere.
	Announcement Tone = "announcement"
)

// toneFor gives no tone to a call that rang out or was cleared normally.
func toneFor(cause ssf.Cause) Tone {
	switch cause {
	case isup.NormalClearing, isup.NormalUnspecified, isup.NoAnswer, isup.NoUserResponding:
		return ""
	case isup.UserBusy:
		return BusyTone
	case isup.UnallocatedNumber, isup.NoRouteToDestination, isup.SubscriberAbsent, isup.NumberChanged, isup.InvalidNumberFormat:
		return Announcement
	}
	return FastBusy
}
