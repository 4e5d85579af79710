package netfile

import (
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"time"
	_ "time/tzdata" // for hosts without a zone database

	"github.com/sinlab/sinlab/internal/yamlfile"
	"github.com/sinlab/sinlab/services"
)

func parseZone(name string) (*time.Location, error) {
	zone, err := time.LoadLocation(name)
	// "Local" would make a verdict depend on the host.
	if err != nil || name == "" || name == "Local" {
		return nil, fmt.Errorf("%q is not an IANA time zone, such as America/Chicago or UTC", name)
	}
	return zone, nil
}

// schedule reads the keys "days" and "hours".
func (r *reader) schedule(f yamlfile.Fields) services.Schedule {
	s := yamlfile.As(f.Get("hours"), parseHours)
	days := f.Get("days")
	if days.IsList() && len(yamlfile.ListOf(days, yamlfile.Value.Text)) == 0 {
		days.Errorf("the list is empty: leave it out for every day")
	}
	for item := range days.Items() {
		s.Days |= yamlfile.As(item, parseDays)
	}
	if s != (services.Schedule{}) && !r.hasZone {
		r.report.Warnf(f.Position(), `the file has no "timezone", so days and hours are in UTC`)
		r.hasZone = true // once is enough
	}
	return s
}

// dashes undoes a word processor's typography.
var dashes = strings.NewReplacer("\u2010", "-", "\u2011", "-", "\u2013", "-", "\u2014", "-")

// parseDays reads days and ranges of days, such as "mon-wed, fri". A range may pass Sunday.
func parseDays(text string) (services.Days, error) {
	var days services.Days
	for part := range strings.SplitSeq(dashes.Replace(text), ",") {
		from, to, isRange := strings.Cut(part, "-")
		if !isRange {
			to = from
		}
		first, last := weekday(from), weekday(to)
		if first < 0 || last < 0 {
			return 0, fmt.Errorf(`%q is not a set of days, such as "mon-fri" or "sat, sun"`, text)
		}
		for day := first; day != last; day = (day + 1) % 7 {
			days |= 1 << day
		}
		days |= 1 << last
	}
	return days, nil
}

// weekday reads at least three letters of a day's name, or returns -1.
func weekday(text string) time.Weekday {
	text = strings.ToLower(strings.TrimSpace(text))
	for day := range time.Weekday(7) {
		if len(text) >= 3 && strings.HasPrefix(strings.ToLower(day.String()), text) {
			return day
		}
	}
	return -1
}

var hours = regexp.MustCompile(`^(\d\d?):([0-5]\d) *- *(\d\d?):([0-5]\d)$`)

func parseHours(text string) (services.Schedule, error) {
	const day = 24 * time.Hour
	var s services.Schedule
	m := hours.FindStringSubmatch(dashes.Replace(text))
	if m != nil {
		s.From, s.Until = timeOfDay(m[1], m[2]), timeOfDay(m[3], m[4])
	}
	switch {
	case m == nil || s.From >= day || s.Until > day:
		return s, fmt.Errorf(`%q is not a period on the 24-hour clock, such as "09:00-17:00"`, text)
	case s.From == s.Until:
		return s, fmt.Errorf(`%q could mean never or always: write "00:00-24:00" for the whole day`, text)
	case s.Until < s.From && s.From <= 12*time.Hour && len(m[3]) == 1 && s.Until >= time.Hour:
		return s, fmt.Errorf(`%q looks like the 12-hour clock: write the end as %d:%s, or as 0%s:%[3]s for the next morning`,
			text, s.Until/time.Hour+12, m[4], m[3])
	}
	return s, nil
}

func timeOfDay(hour, minute string) time.Duration {
	h, _ := strconv.Atoi(hour)
	m, _ := strconv.Atoi(minute)
	return time.Duration(h)*time.Hour + time.Duration(m)*time.Minute
}
