package lab

import (
	"cmp"
	"maps"
	"slices"
	"time"

	"github.com/sinlab/sinlab/internal/harness/phone"
	"github.com/sinlab/sinlab/internal/number"
	"github.com/sinlab/sinlab/services"
	"github.com/sinlab/sinlab/sigtran/isup"
	"github.com/sinlab/sinlab/ssp/ssf"
)

// Manner is what a phone does when a call comes. The zero value is to ring.
type Manner struct {
	Refuses       phone.Refusal
	RedirectsTo   number.Number
	AnswersAtOnce bool
	// Mute takes the call and never rings.
	Mute bool
	// AnswersOnCancel rings, and on SIP answers just as the CANCEL arrives.
	AnswersOnCancel bool
	// Absent is a line that is not connected, or a phone that is not registered.
	Absent bool
}

// The usual refusals.
var (
	Busy        = phone.Refusal{Cause: isup.UserBusy, Status: 486}
	Unavailable = phone.Refusal{Cause: isup.SubscriberAbsent, Status: 480}
)

// RefusalWith returns the refusal that a SIP phone gives as a status, and a line as the cause for it.
func RefusalWith(status int) phone.Refusal {
	return phone.Refusal{Cause: ssf.CauseOf(status), Status: status}
}

// SetManner says what a phone does with the calls that come from now on.
func (r *Run) SetManner(n number.Number, manner Manner) { r.update(func() { r.manners[n] = manner }) }

func (r *Run) needOwnSCP() {
	if r.lab.config.SCP != "" || r.lab.config.Rehearsal {
		r.Abort(Unsupported("it controls the SCP, which only the built-in one allows"))
	}
}

// Data returns the SCP's data, to be changed for this run. Changes take effect at the next Dial.
func (r *Run) Data() *services.Data {
	r.needOwnSCP()
	if !r.dataChanged {
		// An SCP may be reading the last copy.
		r.update(func() { r.data = r.data.Clone() })
		r.dataChanged = true
	}
	return r.data
}

// SetTime sets the SCP's clock, within the week of the lab's.
func (r *Run) SetTime(day time.Weekday, hour, minute int) {
	r.needOwnSCP()
	now := r.lab.config.Now.In(cmp.Or(r.data.Location, time.UTC))
	r.update(func() {
		r.now = time.Date(now.Year(), now.Month(), now.Day()+int(day-now.Weekday()), hour, minute, 0, 0, now.Location())
	})
}

func (r *Run) provision() {
	if !r.dataChanged {
		return
	}
	r.dataChanged, r.provisioned = false, true
	if err := r.lab.setData(r.data); err != nil {
		r.Abort(err)
	}
}

func (l *Lab) setData(data *services.Data) error {
	for _, server := range l.scps {
		if err := server.SetData(data); err != nil {
			return err
		}
	}
	return nil
}

// reach tells the switch which numbers are its lines.
func (l *Lab) reach(n ssf.Number) (reach ssf.Reach) {
	l.tell(func(r *Run) {
		if r.line(n) != nil && !r.manners[n].Absent {
			reach = ssf.Local
		}
	})
	return reach
}

func (r *Run) line(n number.Number) *services.Line {
	if i := slices.IndexFunc(r.data.Lines, func(line services.Line) bool { return line.Number == n }); i >= 0 {
		return &r.data.Lines[i]
	}
	return nil
}

// maxPhones is the size of network in which every line gets a SIP phone, so
// that a misrouted call rings somewhere and is seen.
const maxPhones = 100

// LimitPhones saves the time of registering any other lines. A call that strays to one of those gets 404.
func (r *Run) LimitPhones(numbers []number.Number) { r.onlyPhones = numbers }

// linesInPlay returns the lines that need a SIP phone for a call.
func (r *Run) linesInPlay(from, to number.Number) (numbers []number.Number) {
	r.update(func() {
		if r.onlyPhones != nil {
			numbers = slices.Clone(r.onlyPhones)
		} else if len(r.data.Lines) > maxPhones {
			numbers = r.destinations(from, to)
		} else {
			for _, line := range r.data.Lines {
				numbers = append(numbers, line.Number)
			}
		}
		numbers = slices.DeleteFunc(numbers, func(n number.Number) bool { return r.line(n) == nil || r.manners[n].Absent })
	})
	return numbers
}

// destinations follows the data from a dialled number to wherever the services could send it.
func (r *Run) destinations(from, to number.Number) []number.Number {
	found := []number.Number{from, to}
	add := func(numbers ...number.Number) {
		for _, n := range numbers {
			if n != "" && !slices.Contains(found, n) && len(found) < maxPhones {
				found = append(found, n)
			}
		}
	}
	if caller := r.line(from); caller != nil {
		add(caller.Abbreviations[to])
	}
	for _, group := range r.data.Groups {
		add(group.Abbreviations[to])
	}
	add(slices.Collect(maps.Keys(r.manners))...)
	for i := 1; i < len(found); i++ {
		n := found[i]
		add(r.manners[n].RedirectsTo)
		if line := r.line(n); line != nil {
			add(line.Forward.Always, line.Forward.Busy, line.Forward.NoAnswer)
		}
		for _, freephone := range r.data.Freephone {
			for _, route := range freephone.Routes {
				if freephone.Number == n {
					add(route.To, route.Busy)
				}
			}
		}
		for _, port := range r.data.Ported {
			if port.Number.Matches(n) {
				add(port.To, port.Prefix+n)
			}
		}
	}
	return found
}
