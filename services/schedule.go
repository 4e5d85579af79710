package services

import "time"

// Days is a set of weekdays.
type Days uint8

// The days of the week, to be combined with |.
const (
	Sunday Days = 1 << iota
	Monday
	Tuesday
	Wednesday
	Thursday
	Friday
	Saturday
)

// Schedule is a weekly period on the wall clock. The zero value means always.
type Schedule struct {
	// Days are the days on which the period starts. None means all.
	Days Days
	// From and Until are times of day; the period includes From and excludes
	// Until. Unless Until is later than From, it falls on the next day.
	From, Until time.Duration
}

// Includes reports whether t, in its own time zone, falls within the period.
func (s Schedule) Includes(t time.Time) bool {
	if s == (Schedule{}) {
		return true
	}
	hour, minute, second := t.Clock()
	now := time.Duration(hour*3600+minute*60+second) * time.Second
	overnight := s.Until <= s.From
	if now >= s.From {
		return s.startsOn(t.Weekday()) && (overnight || now < s.Until)
	}
	return overnight && now < s.Until && s.startsOn((t.Weekday()+6)%7)
}

func (s Schedule) startsOn(day time.Weekday) bool {
	return s.Days == 0 || s.Days&(1<<day) != 0
}
