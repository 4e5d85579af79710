package netfile_test

import (
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/sinlab/sinlab/internal/netfile"
	"github.com/sinlab/sinlab/services"
	"github.com/sinlab/sinlab/ssp/bcsm"
	"github.com/sinlab/sinlab/ssp/ssf"
)

type (
	patterns = []services.Pattern
	codes    = map[services.Number]services.Number
)

func equal[T any](t *testing.T, got, want T) {
	t.Helper()
	if !reflect.DeepEqual(got, want) {
		t.Errorf("got  %+v\nwant %+v", got, want)
	}
}

func load(t *testing.T, path string) *netfile.Network {
	t.Helper()
	network, err := netfile.Load(path)
	if err != nil {
		t.Fatal(err)
	}
	if _, err := services.New(network.Data); err != nil {
		t.Fatal(err)
	}
	return network
}

// inFolder writes files, given as names and contents in turn, and works in their folder.
func inFolder(t testing.TB, files ...string) {
	t.Chdir(t.TempDir())
	for i := 0; i < len(files); i += 2 {
		if err := os.WriteFile(files[i], []byte(files[i+1]), 0o600); err != nil {
			t.Fatal(err)
		}
	}
}

func TestExample(t *testing.T) {
	network := load(t, "testdata/example.yaml")
	equal(t, network.Warnings, nil)
	equal(t, network.Switch.Triggers[1], ssf.Trigger{Point: "analysedInformation", Criteria: ssf.Criteria{Called: "1800*"}, Key: 2})
	equal(t, network.Data.Lines, []services.Line{
		{Number: "16305551212", Name: "FRONT DESK", Blocked: patterns{"1900*"}, Abbreviations: codes{"21": "16305551213"}},
		{Number: "16305551213", Name: "WAREHOUSE"},
		{Number: "16305551214", Forward: services.Forward{Always: "16305551213"}},
		{Number: "18475551212"},
		{Number: "19005551212"},
	})
}

func TestEveryKey(t *testing.T) {
	network := load(t, "testdata/full.yaml")
	equal(t, network.Warnings, nil)
	equal(t, network.Switch, ssf.Provisioning{
		Triggers: []ssf.Trigger{
			{Point: "collectedInfo", Key: 1},
			{Point: "termAttemptAuthorized", Criteria: ssf.Criteria{Calling: "1*", Called: "1630*"}, Key: 2, DefaultHandling: ssf.ContinueCall},
			{Point: "oAnswer", Notify: true},
		},
		CountryCode: "44", Tssf: 500 * time.Millisecond, NoAnswer: 20 * time.Second, DefaultHandling: ssf.ReleaseCall, Mapping: bcsm.Draft2000,
		NumberLengths:     []ssf.NumberLength{{Numbers: "1*", Digits: 11}},
		DeniedOrigination: patterns{"101"}, NoRoute: patterns{"102*"}, DeniedTermination: patterns{"105"},
		Restricted: []ssf.Criteria{{Calling: "103", Called: "104*"}},
	})
	equal(t, network.Subscribers, []netfile.Subscriber{{User: "warehouse", Password: "change-me", Lines: patterns{"1630555*"}}})
	equal(t, network.Data.Location.String(), "Europe/London")
	equal(t, *network.Data, services.Data{
		CountryCode: "44",
		Location:    network.Data.Location,
		Keys: map[services.Key][]services.Name{
			1: {"abbreviated-dialing", "calling-card", "ocs", "freephone", "number-portability"},
			2: {"call-forwarding", "cnam"},
		},
		Blocked:      patterns{"1976*"},
		Groups:       []services.Group{{Name: "hq", Abbreviations: codes{"007": "442079460000", "*21#": "0"}}},
		Names:        services.Names{Withheld: "PRIVATE", Unknown: "NULL"},
		ForwardLimit: 3,
		Lines: []services.Line{{
			Number: "16305551212", Name: `José "Pepe" Núñez`, Withheld: true,
			Blocked: patterns{"1900*", "411"}, Allowed: patterns{"1*"},
			Curfews: []services.Curfew{{Blocked: patterns{"011*"}, When: services.Schedule{
				Days: services.Friday | services.Saturday | services.Sunday | services.Monday | services.Wednesday,
				From: 22 * time.Hour, Until: 6 * time.Hour,
			}}},
			Abbreviations: codes{"010": "6305551213"}, Group: "hq",
			Forward: services.Forward{Busy: "1", NoAnswer: "2", RingTime: 15 * time.Second},
		}, {
			Number: "16305551213", Name: "NO", Blocked: patterns{"1900*", "411"}, Forward: services.Forward{Always: "3"},
		}},
		Freephone: []services.FreephoneNumber{{Number: "18005551212", Routes: []services.Route{
			{From: "1312*", When: services.Schedule{Days: services.Saturday | services.Sunday, From: 9 * time.Hour, Until: 24 * time.Hour}, To: "4", Busy: "5"},
			{Announcement: 7},
		}}},
		Ported: []services.Port{{Number: "1312555*", Prefix: "1999"}, {Number: "13125550001", To: "6"}, {Number: "13125550002"}},
		CallingCard: services.CardPlan{
			Access: []services.Number{"18005550000"}, Cards: []services.Card{{Number: "4000123456789010", PIN: "0042"}},
			Attempts: 2, FollowOn: '*', FirstTimeout: 8 * time.Second, InterTimeout: 3 * time.Second,
		},
	})
}

func TestTables(t *testing.T) {
	inFolder(t,
		"n.yaml", `
lines: [{number: 1}, {include: lines.csv, columns: {Phone: number, Floor: ignore}}, {number: 4, allowed: {include: block.csv}}]
blocked: [411, {include: block.csv}]
freephone: [{include: free.csv}, {number: 802, routes: {include: routes.csv}}]
calling-card: {access: 800, cards: {include: cards.csv}}`,
		"lines.csv", "Name;Floor;Phone;Blocked;Abbreviations;Forward No Answer;FORWARD_RING_TIME\n"+
			"Jose\u0301\u00a0N;3;002;1900*, 411;21=3 | 22=+4;3;20s\n;;3;;;;\n",
		"block.csv", "Number\n1900*\n1976*\n",
		"free.csv", "number,from,days,to,announcement\n800,1*,\"sat,sun\",1,\n801,,,2,\n800,,,,7\n",
		"routes.csv", "to,busy\n1,2\n",
		"cards.csv", "PIN,Number\n0042,4000\n")
	folder, err := os.Getwd()
	if err != nil {
		t.Fatal(err)
	}
	t.Chdir(t.TempDir()) // tables are found beside the file, wherever the program runs
	data := load(t, filepath.Join(folder, "n.yaml")).Data
	equal(t, data.Lines, []services.Line{
		{Number: "1"},
		{Number: "002", Name: "José N", Blocked: patterns{"1900*", "411"}, Abbreviations: codes{"21": "3", "22": "4"},
			Forward: services.Forward{NoAnswer: "3", RingTime: 20 * time.Second}},
		{Number: "3"},
		{Number: "4", Allowed: patterns{"1900*", "1976*"}},
	})
	equal(t, data.Blocked, patterns{"411", "1900*", "1976*"})
	equal(t, data.Freephone, []services.FreephoneNumber{
		{Number: "800", Routes: []services.Route{{From: "1*", When: services.Schedule{Days: services.Saturday | services.Sunday}, To: "1"}, {Announcement: 7}}},
		{Number: "801", Routes: []services.Route{{To: "2"}}},
		{Number: "802", Routes: []services.Route{{To: "1", Busy: "2"}}},
	})
	equal(t, data.CallingCard.Cards, []services.Card{{Number: "4000", PIN: "0042"}})
}

func TestAllProblemsAtOnce(t *testing.T) {
	inFolder(t, "n.yaml", `timezone: America/Chicgo
triggers:
  - {point: analyzedInformation, key: 1}
lines:
  - number: 16305551212
    blokced: [1900*]
  - include: lines.csv
`, "lines.csv", "number,name\n1.63056E+10,A\n+1 630 555 1212,B\n,C\n")
	_, err := netfile.Load("n.yaml")
	if err == nil {
		t.Fatal("the file loads")
	}
	equal(t, err.Error(), `lines.csv:2: number: "1.63056E+10" has been rounded to scientific notation: format the column as text and enter the number again
lines.csv:3: number: 16305551212 is listed twice, first at n.yaml:5
lines.csv:4: "number" is missing
n.yaml:1: timezone: "America/Chicgo" is not an IANA time zone, such as America/Chicago or UTC
n.yaml:3: point: unknown value "analyzedInformation": did you mean "analysedInformation"?
n.yaml:6: lines: unknown key "blokced": did you mean "blocked"?`)
}

func TestErrors(t *testing.T) {
	route := func(text string) string { return "freephone: [{number: 1, routes: [{" + text + "}]}]" }
	card := func(text string) string { return "calling-card: {access: 1, cards: [{" + text + "}]}" }
	for file, want := range map[string]string{
		"version: 2\nfuture: x":                                         `version: this sinlab reads version 1, not "2"`,
		"country-code: 0044":                                            "not a country code",
		"timezone: Local":                                               "not an IANA time zone",
		"triggers: [{point: oAnswer}]":                                  `triggers: "key" is missing`,
		"triggers: [{point: oAnswer, key: 2147483648}]":                 "not a whole number from 0 to 2147483647",
		"triggers: [{point: oAnswer, key: 1, called: ''}]":              "not a telephone number",
		"switch: {tssf: 5}":                                             "not a time with its unit",
		"switch: {mapping: native}":                                     "not a mapping",
		"service-keys: {1: [osc]}":                                      `did you mean "ocs"?`,
		"service-keys: {1: ocs, 01: cnam}":                              "1 is listed twice",
		"service-keys: {1: [ocs, ocs]}":                                 "ocs is listed twice",
		"forward-limit: 6":                                              "from 1 to 5",
		"lines: [16305551212]":                                          "expected keys with values, but found a single value",
		"lines: [{number: 1630*}]":                                      "is a pattern, but a whole number is needed",
		"lines: [{number: 1, forward: 2}]":                              "forward: expected keys with values",
		"lines: [{number: 1, forward: {ring-time: 1.5s}}]":              "not a whole number of seconds",
		"lines: [{number: 1, name: '#N/A'}]":                            "a spreadsheet's error",
		`lines: [{number: 1, name: "A\r\nVia: x"}]`:                     "cannot hold a line break",
		"names: {unknown: " + strings.Repeat("é", 41) + "}":             "at most 80 bytes",
		"lines: [{number: 1, abbreviations: {2: 3, +2: 4}}]":            "2 is listed twice",
		"lines: [{number: 1, curfews: [{blocked: 2}]}]":                 `needs "days" or "hours"`,
		"lines: [{number: 1, group: hq}]":                               "not among the file's groups",
		"{groups: {name: sales}, lines: {number: 1, group: Sales}}":     `did you mean "sales"?`,
		"groups: [{name: a}, {name: a}]":                                "a is listed twice",
		"freephone: [{number: 1}]":                                      `"routes" is missing`,
		"freephone: [{number: 1, routes: []}, {number: 1, routes: []}]": "1 is listed twice",
		route("from: 1*"):                                               `either "to" or "announcement"`,
		route("to: 1, announcement: 2"):                                 `either "to" or "announcement"`,
		route("busy: 1, announcement: 2"):                               "never busy",
		route("to: 1, days: mo-fr"):                                     "not a set of days",
		route("to: 1, days: []"):                                        "the list is empty",
		route("to: 1, hours: 09:00-25:00"):                              "not a period",
		route("to: 1, hours: 9:00-5:00"):                                "write the end as 17:00, or as 05:00 for the next morning",
		route("to: 1, hours: 09:00-09:00"):                              "never or always",
		"ported: [{number: 1}]":                                         "needs one of",
		"ported: {number: 1, to: 2, prefix: 3}":                         "needs one of",
		"calling-card: {attempts: 1}":                                   `"access" is missing`,
		card("number: 1, pin: 742"):                                     "4 to 12 digits",
		card("number: 1, pin: 742x"):                                    "4 to 12 digits",
		card("number: 1, pin:0742"):                                     `"pin" needs a colon and a space`,
		card("number: 1#, pin: 0742"):                                   "cannot hold #",
		"subscribers: {user: a, password: '', lines: 1}":                "password: the value is empty",
	} {
		_, err := netfile.Parse("n.yaml", []byte(file))
		if err == nil || !strings.Contains(err.Error(), want) || !strings.HasPrefix(err.Error(), "n.yaml:1: ") || strings.Contains(err.Error(), "742") {
			t.Errorf("%s\ngot  %v\nwant %s, and no PIN", file, err, want)
		}
	}
}

func TestWarnings(t *testing.T) {
	const wired = "triggers: {point: collectedInfo, key: 1}\nservice-keys: {1: [call-forwarding, freephone, ocs]}\n"
	example, err := os.ReadFile("testdata/example.yaml")
	if err != nil {
		t.Fatal(err)
	}
	changed := func(from, to string) string { return strings.Replace(string(example), from, to, 1) }
	for _, c := range []struct{ file, want string }{
		{changed(`called: "1800*"`, `called: "1888*"`), "30: no trigger reaches freephone for the number 18005551212"},
		{changed("key: 2}", "key: 2, mode: notification}"), "30: no trigger reaches freephone for the number 18005551212"},
		{changed("key: 2}", "key: 4}"), `8: this trigger's key 4 is not among the "service-keys"
14: no trigger has the key 2, so its services [freephone] never run
30: no trigger reaches freephone for the number 18005551212`},
		{changed(`calling: "16305551*"`, `calling: "16305551213"`), `18: no trigger reaches abbreviated-dialing for the line 16305551212
18: no trigger reaches ocs for the line 16305551212`},
		{changed("call-forwarding, cnam", "call-forwarding"), "18: no trigger reaches cnam for the line 16305551212 and 1 more"},
		{changed("abbreviated-dialing, ocs", "ocs, abbreviated-dialing"), "13: ocs runs before abbreviated-dialing, so a short code can reach a barred number"},
		{changed("timezone:", "# timezone:"), `32: the file has no "timezone", so days and hours are in UTC`},
		{changed("name: WAREHOUSE", "forward: {no-answer: 16305551214}"), "22: forwarding loop: 16305551213 → 16305551214 → 16305551213"},
		{wired + "lines: {number: 1, forward: {always: 1}}", "3: forwarding loop: 1 → 1"},
		{wired + "lines: [{number: 1, forward: {busy: 2, no-answer: 3}}, {number: 2, forward: {always: 3, busy: 1}}, {number: 3}]", ""},
		{wired + "lines: {number: 1, forward: {busy: 2, ring-time: 5s}}", "3: ring-time: it has no effect without forwarding on no answer"},
		{wired + "lines: {number: 1, allowed: []}", `3: allowed: an empty list restricts nothing: to bar every call, write blocked: ["*"]`},
		{wired + "freephone: {number: 1, routes: [{from: 13*, to: 2}, {from: 1*, to: 2},\n {from: 1312*, to: 3}]}",
			"4: routes: this route is never taken, because the one at n.yaml:3 matches first"},
		{wired + "ported: {number: 1*, prefix: 2}\ncalling-card: {access: 3}", `3: no trigger reaches number-portability for the number 1*
4: no trigger reaches calling-card for the access number 3`},
	} {
		network, err := netfile.Parse("n.yaml", []byte(c.file))
		if err != nil {
			t.Fatal(err)
		}
		got := strings.NewReplacer("\nn.yaml:", "\n", "warning: ", "").Replace(network.Warnings.Error())
		equal(t, strings.TrimPrefix(got, "n.yaml:"), c.want)
	}
}

// FuzzParse checks that nothing panics, and that the services accept whatever loads.
func FuzzParse(f *testing.F) {
	for _, name := range []string{"testdata/example.yaml", "testdata/full.yaml"} {
		data, err := os.ReadFile(name)
		if err != nil {
			f.Fatal(err)
		}
		f.Add(data)
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		if strings.Contains(string(data), "include") {
			t.Skip("it would read the host's files")
		}
		if network, err := netfile.Parse("n.yaml", data); err == nil {
			if _, err := services.New(network.Data); err != nil {
				t.Error(err)
			}
		}
	})
}
