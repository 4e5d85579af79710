package services_test

import (
	"cmp"
	"fmt"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/sinlab/sinlab/services"
)

const (
	desk      = "16305551212"
	warehouse = "16305551213"
	home      = "18475551212"
	premium   = "19005551212"
	tollFree  = "18005551212"
)

// monday is 10:00 on a Monday, in UTC.
var monday = time.Date(2026, time.March, 2, 10, 0, 0, 0, time.UTC)

// decide runs the named services on a call, which is on monday unless it has a time.
func decide(t *testing.T, data *services.Data, call services.Call, names ...services.Name) services.Instruction {
	t.Helper()
	data = data.Clone()
	data.Keys = map[services.Key][]services.Name{1: names}
	logic, err := services.New(data)
	if err != nil {
		t.Fatal(err)
	}
	call.Time = cmp.Or(call.Time, monday)
	in, ok := logic.Decide(1, call)
	if !ok {
		t.Fatal("the key is not provisioned")
	}
	return in
}

func dial(from, to services.Number) services.Call { return services.Call{Calling: from, Called: to} }

func after(in services.Instruction, event services.Event) services.Instruction {
	return in.Then(services.Report{Event: event, Time: monday})
}

// expect compares an instruction with its description.
func expect(t *testing.T, in services.Instruction, want string) {
	t.Helper()
	got := map[services.Action]string{
		services.Continue: "continue",
		services.Connect:  "connect " + string(in.To),
		services.Release:  fmt.Sprint("release ", in.Cause),
		services.Play:     fmt.Sprint("play ", in.Announcement),
		services.Collect:  fmt.Sprint("collect ", in.Announcement),
	}[in.Action]
	if r := in.Redirection; r != (services.Redirection{}) {
		got += fmt.Sprintf(", forward %d by %s from %s reason %d", r.Count, r.By, r.Original, r.Reason)
	}
	if in.Name != "" {
		got += ", show " + in.Name
	}
	for _, w := range in.Watch {
		got += ", watch " + map[services.Event]string{
			services.Busy: "busy", services.NoAnswer: "no answer " + w.RingTime.String(), services.MidCall: "key " + string(w.Key),
		}[w.Event]
	}
	if got != want {
		t.Fatalf("got %q, want %q", got, want)
	}
	if waits := len(in.Watch) > 0 || in.Action == services.Play || in.Action == services.Collect; waits != (in.Then != nil) {
		t.Fatalf("%s: waits is %t, but Then is set is %t", got, waits, in.Then != nil)
	}
}

type serviceFunc func(services.Call) services.Instruction

func (f serviceFunc) Decide(call services.Call) services.Instruction { return f(call) }

func TestInteractions(t *testing.T) {
	data := &services.Data{
		Lines: []services.Line{
			{Number: desk, Name: "DESK", Blocked: []services.Pattern{"1900*"},
				Abbreviations: map[services.Number]services.Number{"21": premium, "22": tollFree}},
			{Number: warehouse, Name: "WAREHOUSE", Forward: services.Forward{Always: tollFree}},
			{Number: home, Forward: services.Forward{Busy: warehouse}},
		},
		Freephone: []services.FreephoneNumber{{Number: tollFree, Routes: []services.Route{{To: home, Busy: premium}}}},
		Ported:    []services.Port{{Number: home, Prefix: "1999"}},
	}
	t.Run("an abbreviation that expands to a barred number is barred", func(t *testing.T) {
		expect(t, decide(t, data, dial(desk, "21"), services.AbbreviatedDialing, services.Screening), "release 21")
	})
	t.Run("translations follow each other", func(t *testing.T) {
		in := decide(t, data, dial(desk, "22"), services.AbbreviatedDialing, services.Screening, services.Freephone, services.NumberPortability)
		expect(t, in, "connect 1999"+home+", watch busy")
	})
	t.Run("forwarding to a freephone number is translated", func(t *testing.T) {
		in := decide(t, data, dial(desk, warehouse), services.CallForwarding, services.Freephone)
		expect(t, in, "connect "+home+", forward 1 by "+warehouse+" from "+warehouse+" reason 3, watch busy")
	})
	t.Run("the name survives forwarding, in either order", func(t *testing.T) {
		for _, order := range [][]services.Name{{services.CallForwarding, services.CallingName}, {services.CallingName, services.CallForwarding}} {
			expect(t, decide(t, data, dial(desk, warehouse), order...), "connect "+tollFree+", forward 1 by "+warehouse+" from "+warehouse+" reason 3, show DESK")
			in := decide(t, data, dial(desk, home), order...)
			expect(t, in, "continue, show DESK, watch busy")
			expect(t, after(in, services.Busy), "connect "+warehouse+", forward 1 by "+home+" from "+home+" reason 1, show DESK")
		}
	})
	t.Run("the alternative on busy is screened", func(t *testing.T) {
		expect(t, after(decide(t, data, dial(desk, tollFree), services.Freephone, services.Screening), services.Busy), "release 21")
	})
	t.Run("the first service to watch an event gets it", func(t *testing.T) {
		in := decide(t, data, dial(desk, tollFree), services.Freephone, services.CallForwarding)
		expect(t, in, "connect "+home+", watch busy")
		expect(t, after(in, services.Busy), "connect "+premium)
	})
	t.Run("an event that nobody watches changes nothing", func(t *testing.T) {
		expect(t, after(decide(t, data, dial(desk, home), services.CallForwarding), services.NoAnswer), "continue")
	})
}

func TestCustomServices(t *testing.T) {
	var seen []services.Call
	data := &services.Data{
		Location: time.FixedZone("west", -6*3600),
		Lines:    []services.Line{{Number: desk, Name: "DESK", Abbreviations: map[services.Number]services.Number{"21": home}}},
		Custom: map[services.Name]services.Service{
			"greet": serviceFunc(func(services.Call) services.Instruction {
				return services.Instruction{Action: services.Play, Announcement: 9}
			}),
			"watch": serviceFunc(func(services.Call) services.Instruction {
				return services.Instruction{Watch: []services.Watch{{Event: services.Busy}}}
			}),
			services.Screening: serviceFunc(func(call services.Call) services.Instruction {
				seen = append(seen, call)
				return services.Instruction{}
			}),
		},
	}
	in := decide(t, data, dial(desk, "21"), services.AbbreviatedDialing, "greet", services.CallingName, "watch", services.Screening)
	expect(t, in, "play 9")
	if len(seen) > 0 {
		t.Fatal("a later service ran during the announcement")
	}
	in = in.Then(services.Report{Event: services.Played, Time: monday.Add(time.Hour)})
	expect(t, in, "connect "+home+", show DESK, watch busy")
	expect(t, after(in, services.Busy), "continue")
	if len(seen) != 1 || seen[0].Called != home || seen[0].Time.Hour() != 5 {
		t.Errorf("the last service saw %+v, want one call to %s at 05:00 local time", seen, home)
	}
}

func TestUnknownKey(t *testing.T) {
	logic, err := services.New(&services.Data{Keys: map[services.Key][]services.Name{1: nil}})
	if err != nil {
		t.Fatal(err)
	}
	for key, want := range map[services.Key]bool{1: true, 2: false} {
		if _, ok := logic.Decide(key, dial(desk, home)); ok != want {
			t.Errorf("key %d: provisioned is %t", key, ok)
		}
	}
}

func TestNewRefuses(t *testing.T) {
	for want, data := range map[string]services.Data{
		`service key 4: there is no service named "osc"`: {Keys: map[services.Key][]services.Name{4: {"osc"}}},
		"line 1 is listed twice":                         {Lines: []services.Line{{Number: "1"}, {Number: "1"}}},
		`line 1: there is no group named "hq"`:           {Lines: []services.Line{{Number: "1", Group: "hq"}}},
		"group hq is listed twice":                       {Groups: []services.Group{{Name: "hq"}, {Name: "hq"}}},
		"the forward limit is 6":                         {ForwardLimit: 6},
		"freephone number 1 is listed twice":             {Freephone: []services.FreephoneNumber{{Number: "1"}, {Number: "1"}}},
		"route 1 needs either":                           {Freephone: []services.FreephoneNumber{{Number: "1", Routes: []services.Route{{}}}}},
		"ported number 1* is listed twice":               {Ported: []services.Port{{Number: "1*"}, {Number: "1*"}}},
		"access number 1 is listed twice":                {CallingCard: services.CardPlan{Access: []services.Number{"1", "1"}}},
		"card 1 is listed twice":                         {CallingCard: services.CardPlan{Cards: []services.Card{{Number: "1"}, {Number: "1"}}}},
		"card 1 has no PIN":                              {CallingCard: services.CardPlan{Cards: []services.Card{{Number: "1"}}}},
	} {
		if _, err := services.New(&data); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}

// TestCloneSharesNothing fills Data by reflection, so that it covers fields yet to be added.
func TestCloneSharesNothing(t *testing.T) {
	var data services.Data
	fill(reflect.ValueOf(&data).Elem())
	clone := data.Clone()
	if !reflect.DeepEqual(&data, clone) {
		t.Fatalf("the clone differs:\n%+v\n%+v", data, clone)
	}
	original := references(reflect.ValueOf(data))
	for i, address := range references(reflect.ValueOf(*clone)) {
		if address == original[i] {
			t.Errorf("slice or map %d of %d is shared", i+1, len(original))
		}
	}
}

func fill(v reflect.Value) {
	switch v.Kind() {
	case reflect.Struct:
		for _, field := range v.Fields() {
			fill(field)
		}
	case reflect.Slice:
		v.Set(reflect.MakeSlice(v.Type(), 1, 1))
		fill(v.Index(0))
	case reflect.Map:
		value := reflect.New(v.Type().Elem()).Elem()
		fill(value)
		v.Set(reflect.MakeMap(v.Type()))
		v.SetMapIndex(reflect.Zero(v.Type().Key()), value)
	}
}

func references(v reflect.Value) (addresses []uintptr) {
	switch v.Kind() {
	case reflect.Struct:
		for _, field := range v.Fields() {
			addresses = append(addresses, references(field)...)
		}
	case reflect.Slice, reflect.Map:
		addresses = []uintptr{v.Pointer()}
		for _, item := range v.Seq2() {
			addresses = append(addresses, references(item)...)
		}
	}
	return addresses
}

func TestLineFindsOrAdds(t *testing.T) {
	var data services.Data
	data.Line(home).Name = "A"
	data.Line(desk).Name = "B"
	data.Line(home).Name = "C"
	if !slices.EqualFunc(data.Lines, []string{home + "C", desk + "B"}, func(l services.Line, want string) bool {
		return string(l.Number)+l.Name == want
	}) {
		t.Errorf("got %+v", data.Lines)
	}
}
