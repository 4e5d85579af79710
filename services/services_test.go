package services_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"
	_ "time/tzdata"

	"pgregory.net/rapid"

	"github.com/sinlab/sinlab/services"
)

const weekdays = services.Monday | services.Tuesday | services.Wednesday | services.Thursday | services.Friday

var officeHours = services.Schedule{Days: weekdays, From: 9 * time.Hour, Until: 17 * time.Hour}

func forwarded(call services.Call, by services.Number, count int) services.Call {
	call.Redirection = services.Redirection{By: by, Original: by, Count: count, Reason: services.ReasonUnconditional}
	return call
}

func at(call services.Call, sinceMonday time.Duration) services.Call {
	call.Time = monday.Add(sinceMonday)
	return call
}

type cases map[string]struct {
	call services.Call
	want string
}

func (cs cases) run(t *testing.T, data *services.Data, service services.Name) {
	for name, c := range cs {
		t.Run(name, func(t *testing.T) { expect(t, decide(t, data, c.call, service), c.want) })
	}
}

func TestScreening(t *testing.T) {
	cases{
		"blocked prefix":                     {dial(desk, premium), "release 21"},
		"blocked number":                     {dial(desk, "411"), "release 21"},
		"a whole number is no prefix":        {dial(desk, "4111"), "continue"},
		"not blocked":                        {dial(desk, home), "continue"},
		"another line's list":                {dial(home, "411"), "continue"},
		"unknown caller":                     {dial("", premium), "continue"},
		"the network's list binds everybody": {dial("", "19765551212"), "release 21"},
		"allowed":                            {dial(warehouse, desk), "continue"},
		"not allowed":                        {dial(warehouse, home), "release 21"},
		"blocked beats allowed":              {dial(warehouse, "16305550000"), "release 21"},
		"in the curfew":                      {dial(home, premium), "release 21"},
		"other numbers in the curfew":        {dial(home, desk), "continue"},
		"after the curfew":                   {at(dial(home, premium), 7*time.Hour), "continue"},
		"a curfew on all numbers":            {at(dial(home, desk), -24*time.Hour), "release 21"},
		"the forwarder's list applies":       {forwarded(dial(home, "411"), desk, 1), "release 21"},
		"the forwarded caller's does not":    {forwarded(dial(desk, "411"), home, 1), "continue"},
	}.run(t, &services.Data{
		Blocked: []services.Pattern{"1976*"},
		Lines: []services.Line{
			{Number: desk, Blocked: []services.Pattern{"1900*", "411"}},
			{Number: warehouse, Allowed: []services.Pattern{"1630*"}, Blocked: []services.Pattern{"16305550000"}},
			{Number: home, Curfews: []services.Curfew{
				{Blocked: []services.Pattern{"1900*"}, When: officeHours},
				{When: services.Schedule{Days: services.Sunday}},
			}},
		},
	}, services.Screening)
}

func TestAbbreviatedDialing(t *testing.T) {
	cases{
		"the line's code hides the group's": {dial(desk, "21"), "connect " + home},
		"the group's code":                  {dial(desk, "22"), "connect " + premium},
		"another member":                    {dial(warehouse, "21"), "connect " + desk},
		"no member":                         {dial(home, "22"), "continue"},
		"no such code":                      {dial(desk, "23"), "continue"},
		"unknown caller":                    {dial("", "21"), "continue"},
		"forwarded":                         {forwarded(dial(desk, "21"), warehouse, 1), "continue"},
	}.run(t, &services.Data{
		Groups: []services.Group{{Name: "hq", Abbreviations: map[services.Number]services.Number{"21": desk, "22": premium}}},
		Lines: []services.Line{
			{Number: desk, Group: "hq", Abbreviations: map[services.Number]services.Number{"21": home}},
			{Number: warehouse, Group: "hq"},
			{Number: home},
		},
	}, services.AbbreviatedDialing)
}

func TestCallingName(t *testing.T) {
	data := &services.Data{Lines: []services.Line{
		{Number: desk, Name: `José "Pepe" Núñez`}, {Number: warehouse, Name: "WAREHOUSE", Withheld: true}, {Number: home},
	}}
	for _, names := range []services.Names{{}, {Withheld: "PRIVATE", Unknown: "UNKNOWN"}} {
		data.Names = names
		show := func(name string) string { return strings.TrimSuffix("continue, show "+name, ", show ") }
		cases{
			"named":                 {dial(desk, home), show(`José "Pepe" Núñez`)},
			"forwarded":             {forwarded(dial(desk, home), warehouse, 1), show(`José "Pepe" Núñez`)},
			"withheld for the call": {services.Call{Calling: desk, Called: home, Withheld: true}, show(names.Withheld)},
			"withheld always":       {dial(warehouse, home), show(names.Withheld)},
			"withheld, no number":   {services.Call{Called: home, Withheld: true}, show(names.Withheld)},
			"no name":               {dial(home, desk), show(names.Unknown)},
			"no number":             {dial("", desk), show(names.Unknown)},
		}.run(t, data, services.CallingName)
	}
}

func TestForwarding(t *testing.T) {
	data := &services.Data{ForwardLimit: 2, Lines: []services.Line{
		{Number: "1", Forward: services.Forward{Always: "2", Busy: "9"}},
		{Number: "2", Forward: services.Forward{Busy: "3", NoAnswer: "4", RingTime: 20 * time.Second}},
		{Number: "3", Forward: services.Forward{NoAnswer: "4"}},
		{Number: "4"},
	}}
	cases{
		"always":                {dial(desk, "1"), "connect 2, forward 1 by 1 from 1 reason 3"},
		"in a chain":            {forwarded(dial(desk, "1"), "7", 1), "connect 2, forward 2 by 1 from 7 reason 3"},
		"at the limit":          {forwarded(dial(desk, "1"), "7", 2), "release 21"},
		"events":                {dial(desk, "2"), "continue, watch busy, watch no answer 20s"},
		"the switch's time":     {dial(desk, "3"), "continue, watch no answer 0s"},
		"events at the limit":   {forwarded(dial(desk, "2"), "7", 2), "continue"},
		"the last line, in all": {forwarded(dial(desk, "4"), "7", 2), "continue"},
		"no such line":          {dial(desk, "5"), "continue"},
	}.run(t, data, services.CallForwarding)

	for event, want := range map[services.Event]string{
		services.Busy:     "connect 3, forward 2 by 2 from 1 reason 1",
		services.NoAnswer: "connect 4, forward 2 by 2 from 1 reason 2",
	} {
		expect(t, after(decide(t, data, forwarded(dial(desk, "2"), "1", 1), services.CallForwarding), event), want)
	}
}

func TestALoopEndsAfterFiveForwards(t *testing.T) {
	data := &services.Data{Lines: []services.Line{
		{Number: "1", Forward: services.Forward{Always: "2"}}, {Number: "2", Forward: services.Forward{Always: "1"}},
	}}
	call := dial(desk, "1")
	for range 5 {
		in := decide(t, data, call, services.CallForwarding)
		call.Called, call.Redirection = in.To, in.Redirection
	}
	if want := (services.Redirection{By: "1", Original: "1", Count: 5, Reason: services.ReasonUnconditional}); call.Redirection != want {
		t.Errorf("got %+v, want %+v", call.Redirection, want)
	}
	expect(t, decide(t, data, call, services.CallForwarding), "release 21")
}

func TestFreephone(t *testing.T) {
	data := &services.Data{Freephone: []services.FreephoneNumber{
		{Number: tollFree, Routes: []services.Route{
			{From: "1312*", When: officeHours, To: warehouse},
			{From: "1312555*", To: desk},
			{When: officeHours, To: home, Busy: desk},
			{Announcement: 7},
		}},
		{Number: "18005550000", Routes: []services.Route{{From: "1312*", To: desk}}},
	}}
	closed := at(dial(desk, tollFree), 7*time.Hour)
	cases{
		"the first route, not the longest": {dial("13125550000", tollFree), "connect " + warehouse},
		"the next route out of hours":      {at(dial("13125550000", tollFree), 7*time.Hour), "connect " + desk},
		"any origin":                       {dial(desk, tollFree), "connect " + home + ", watch busy"},
		"no origin":                        {dial("", tollFree), "connect " + home + ", watch busy"},
		"closed":                           {closed, "play 7"},
		"no route":                         {dial(desk, "18005550000"), "release 1"},
		"not a freephone number":           {dial(desk, home), "continue"},
	}.run(t, data, services.Freephone)

	expect(t, after(decide(t, data, dial(desk, tollFree), services.Freephone), services.Busy), "connect "+desk)
	expect(t, after(decide(t, data, closed, services.Freephone), services.Played), "release 31")
	expect(t, after(decide(t, data, closed, services.Freephone), services.NoResource), "release 31")
}

func TestHoursFollowTheWallClock(t *testing.T) {
	chicago, err := time.LoadLocation("America/Chicago")
	if err != nil {
		t.Fatal(err)
	}
	// Daylight saving starts between these two Mondays.
	cases{
		"08:30 in winter": {at(dial(desk, tollFree), 270*time.Minute), "release 1"},
		"09:30 in summer": {at(dial(desk, tollFree), 7*24*time.Hour+270*time.Minute), "connect " + home},
	}.run(t, &services.Data{Location: chicago, Freephone: []services.FreephoneNumber{
		{Number: tollFree, Routes: []services.Route{{When: officeHours, To: home}}},
	}}, services.Freephone)
}

func TestSchedule(t *testing.T) {
	saturdayNight := services.Schedule{Days: services.Saturday, From: 22 * time.Hour, Until: 6 * time.Hour}
	for _, c := range []struct {
		schedule services.Schedule
		in, out  []string // days of March 2026, whose 1st is a Sunday
	}{
		{officeHours, []string{"02 09:00:00", "06 16:59:59"}, []string{"02 08:59:59", "02 17:00:00", "07 12:00:00"}},
		{saturdayNight, []string{"07 22:00:00", "08 05:59:59"}, []string{"07 05:00:00", "08 06:00:00", "08 23:00:00"}},
		{services.Schedule{Days: services.Sunday}, []string{"01 00:00:00", "01 23:59:59"}, []string{"02 00:00:00", "07 23:59:59"}},
		{services.Schedule{From: 23 * time.Hour, Until: 24 * time.Hour}, []string{"03 23:59:59"}, []string{"04 00:00:00"}},
	} {
		for _, text := range slices.Concat(c.in, c.out) {
			when, err := time.Parse(time.DateTime, "2026-03-"+text)
			if got := c.schedule.Includes(when); err != nil || got != slices.Contains(c.in, text) {
				t.Errorf("%+v includes %s: %t, %v", c.schedule, text, got, err)
			}
		}
	}
}

func TestPortability(t *testing.T) {
	cases{
		"a number":             {dial(desk, "13125550001"), "connect " + home},
		"a block":              {dial(desk, "13125550003"), "connect 199913125550003"},
		"a wider block":        {dial(desk, "13124440003"), "connect 188813124440003"},
		"an exception":         {dial(desk, "13125550002"), "continue"},
		"not ported":           {dial(desk, home), "continue"},
		"too long with prefix": {dial(desk, services.Number("1312"+strings.Repeat("0", 25))), "release 1"},
	}.run(t, &services.Data{Ported: []services.Port{
		{Number: "1312*", Prefix: "1888"}, {Number: "1312555*", Prefix: "1999"}, {Number: "13125550001", To: home}, {Number: "13125550002"},
	}}, services.NumberPortability)
}

// TestIndexesAgreeWithScanning checks block lists and routes against Pattern.Matches.
func TestIndexesAgreeWithScanning(t *testing.T) {
	rapid.Check(t, func(rt *rapid.T) {
		n := services.Number(rapid.StringMatching(`[12*]{0,6}|1{60,70}`).Draw(rt, "number"))
		data := &services.Data{Freephone: []services.FreephoneNumber{{Number: tollFree}}}
		barred, routed := "continue", "release 1"
		for i, text := range rapid.SliceOfN(rapid.StringMatching(`[12*]{2,4}\*?`), 0, 30).Draw(rt, "patterns") {
			p, to := services.Pattern(text), services.Number(fmt.Sprint(i))
			data.Blocked = append(data.Blocked, p)
			data.Freephone[0].Routes = append(data.Freephone[0].Routes, services.Route{From: p, To: to})
			if p.Matches(n) && barred == "continue" {
				barred, routed = "release 21", "connect "+string(to)
			}
		}
		expect(t, decide(t, data, dial(desk, n), services.Screening), barred)
		expect(t, decide(t, data, dial(n, tollFree), services.Freephone), routed)
	})
}
