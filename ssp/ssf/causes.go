package ssf

import "github.com/sinlab/sinlab/sigtran/isup"

// Cause is a Q.850 cause value.
type Cause = isup.CauseValue

const (
	statusTimeout    = 408
	statusBusy       = 486
	statusTerminated = 487
	statusInternal   = 500
)

// statusOfCause is RFC 3398 §7.2.4.1. It has no entry for a call that a service
// clears normally before an answer; that gets 480, like cause 31.
var statusOfCause = map[Cause]int{
	1: 404, 2: 404, 3: 404, 16: 480, 17: 486, 18: 408, 19: 480, 20: 480, 21: 403, 22: 410, 23: 410,
	25: 483, 26: 404, 27: 502, 28: 484, 29: 501, 31: 480, 34: 503, 38: 503, 41: 503, 42: 503, 47: 503,
	55: 403, 57: 403, 58: 503, 65: 488, 70: 488, 79: 501, 87: 403, 88: 503, 102: 504,
}

// causeOfStatus is RFC 3398 §8.2.6.1, except for 408: a SIN proxy sends that for
// no answer (RFC 3976 §5.2), so it is cause 19 rather than a timer's 102.
var causeOfStatus = map[int]Cause{
	400: 41, 401: 21, 402: 21, 403: 21, 404: 1, 405: 63, 406: 79, 407: 21, 408: 19, 410: 22, 415: 79,
	480: 18, 481: 41, 482: 25, 483: 25, 484: 28, 485: 1, 486: 17, 488: 31,
	500: 41, 501: 79, 502: 38, 503: 41, 504: 102, 600: 17, 603: 21, 604: 1, 606: 31,
}

// StatusOf returns the SIP final response for a call released with a cause.
func StatusOf(cause Cause) int {
	if status, ok := statusOfCause[cause]; ok {
		return status
	}
	return statusInternal
}

// CauseOf returns the cause for a call refused with a SIP final response.
func CauseOf(status int) Cause {
	if cause, ok := causeOfStatus[status]; ok {
		return cause
	}
	return isup.Interworking
}

func networkRelease(cause Cause, reason string) Release {
	return Release{Cause: cause, Status: StatusOf(cause), Reason: reason}
}

func unanswered(release Release) bool {
	return release.Cause == isup.NoAnswer || release.Cause == isup.NoUserResponding
}
