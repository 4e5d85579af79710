package load

import (
	"errors"
	"strings"
	"testing"
	"time"

	"go.uber.org/goleak"

	"github.com/sinlab/sinlab/internal/harness/lab"
	"github.com/sinlab/sinlab/internal/number"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// patience is a time-out that a loaded machine does not reach.
const patience = time.Minute

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// calls is a run of the built-in network.
func calls(count int, kinds ...Kind) Config {
	config := Config{Network: lab.BuiltInNetwork(), Rate: 500, Count: count, Timeout: patience, Mix: map[Kind]int{}}
	for _, kind := range kinds {
		config.Mix[kind] = 1
	}
	return config
}

// expectFailures checks that so many calls failed, all in one way, and that the rest completed.
func expectFailures(t *testing.T, r *Report, count int, why Failure, example string) {
	t.Helper()
	if r.Failed != count || r.Count(why) != count || r.Completed != r.Attempted-count || r.Attempted == 0 || !strings.Contains(r.Text(), example) {
		t.Errorf("want %d calls to fail as %q with %q, got\n%s", count, why, example, r.Text())
	}
}

func TestTheScheduleRampsAndEnds(t *testing.T) {
	const s = time.Second
	for _, row := range []struct {
		config Config
		total  int
		starts map[int]time.Duration
	}{
		{Config{Rate: 10, Duration: 3 * s}, 30, map[int]time.Duration{0: 0, 5: s / 2, 30: 3 * s}},
		{Config{Rate: 10, Duration: 3 * s, Count: 7}, 7, nil},
		{Config{Rate: 0.01, Duration: s}, 1, nil},
		{Config{Rate: 100, Ramp: 4 * s, Duration: 10 * s}, 800, map[int]time.Duration{50: 2 * s, 200: 4 * s, 300: 5 * s}},
		{Config{Rate: 100, Ramp: 4 * s, Duration: 2 * s}, 50, nil},
	} {
		if got := row.config.total(); got != row.total {
			t.Errorf("%+v has %d calls, want %d", row.config, got, row.total)
		}
		for n, want := range row.starts {
			if got := row.config.startOf(n); got != want {
				t.Errorf("in %+v call %d starts at %v, want %v", row.config, n, got, want)
			}
		}
	}
}

func TestTheMixKeepsItsWeights(t *testing.T) {
	p, err := newPlan(lab.BuiltInNetwork(), map[Kind]int{"freephone": 3, "ocs": 1}, func(*plannedCall) bool { return true })
	must(t, err)
	picked := map[Kind]int{}
	for range 8 {
		picked[p.pick().kind]++
	}
	if picked["freephone"] != 6 || picked["ocs"] != 2 {
		t.Errorf("got %v", picked)
	}
}

func TestTheModelPredictsWhatTheNetworkSays(t *testing.T) {
	network := lab.BuiltInNetwork()
	m, err := newModel(network)
	must(t, err)
	m.registered = func(n number.Number) bool { return n != "18475550000" }
	sunday := time.Date(2026, time.March, 1, 12, 0, 0, 0, network.Data.Location)
	monday := sunday.AddDate(0, 0, 1)
	for _, row := range []struct {
		from, to number.Number
		at       time.Time
		want     outcome
	}{
		{"16305551212", "21", sunday, outcome{status: 200, reached: "16305551213", name: "FRONT DESK"}},
		{"16305551212", "19005551212", sunday, outcome{status: 403}},
		{"13125551212", "16305551214", sunday, outcome{status: 200, reached: "16305551213"}},
		{"13125551212", "18005551212", sunday, outcome{status: 200, reached: "18475551212"}},
		{"13125551212", "18005551212", monday, outcome{status: 200, reached: "16305551213"}},
		{"13125551212", "18005551215", monday, outcome{status: 480}},
		{"13125551212", "18475550000", monday, outcome{status: 404}},
	} {
		if got := m.predict(&plannedCall{from: row.from, to: row.to}, row.at); got != row.want {
			t.Errorf("%s calls %s on %v: got %v, want %v", row.from, row.to, row.at.Weekday(), got, row.want)
		}
	}
	if held, dialogues := m.attached.Held(); held+dialogues+m.scpSide.Len() != 0 {
		t.Errorf("the model still holds %d calls and %d dialogues", held, dialogues+m.scpSide.Len())
	}
}

func TestEitherRouteIsRightOnlyWhileARuleChanges(t *testing.T) {
	nine := time.Date(2026, time.March, 2, 9, 0, 0, 0, time.UTC)
	night, day := outcome{reached: "1"}, outcome{reached: "2"}
	predict := func(_ *plannedCall, at time.Time) outcome {
		if at.Before(nine) {
			return night
		}
		return day
	}
	e, c := &engine{epoch: nine.Add(-time.Minute)}, new(plannedCall)
	for scheduled, want := range map[time.Duration][2]bool{50: {true, false}, 59: {true, true}, 61: {true, true}, 70: {false, true}} {
		for i, got := range []outcome{night, day} {
			if _, right := e.judge(&attempt{planned: c, scheduled: scheduled * time.Second}, got, predict); right != want[i] {
				t.Errorf("at %d s, %v is judged right: %v", scheduled, got, right)
			}
		}
	}
}

func TestLatencyAndTheWarningCountTheGeneratorsOwnDelay(t *testing.T) {
	e, err := newEngine(calls(100), func(*plannedCall) bool { return true })
	must(t, err)
	e.epoch = e.epoch.Add(-10 * time.Second) // as if it had stalled
	for e.next < e.total {
		e.step(func(a attempt) {
			e.setUp(&a)
			e.complete(&a)
		})
	}
	r := e.tally.report(e.epoch, e.config.startOf(e.total))
	if r.Completed != 100 || r.Late != 100 || r.P50 < 9000 || len(r.Warnings) != 1 || r.Rate > 11 {
		t.Errorf("got %+v", r)
	}
}

func TestThresholds(t *testing.T) {
	for want, limits := range map[string]Thresholds{
		"":                                   {MaxFailed: 2, MaxP99: 5 * time.Millisecond, MinRate: 98},
		"2% of the calls failed, and 1% may": {MaxFailed: 1},
		"is 5 ms, above 4ms":                 {MaxFailed: 2, MaxP99: 4 * time.Millisecond},
		"below 99":                           {MaxFailed: 2, MinRate: 99},
	} {
		r := Report{Counts: Counts{100, 98, 2}, Rate: 98, P99: 5, Failures: []*Failures{{Failure: Refused, Count: 2}}}
		if r.Apply(limits); len(r.Breaches) != min(len(want), 1) || !strings.Contains(r.Text(), want) {
			t.Errorf("%+v: got %q, want %q", limits, r.Breaches, want)
		}
	}
	for _, r := range []Report{{Counts: Counts{2, 1, 1}, Failures: []*Failures{{Failure: Wrong, Count: 1}}}, {Counts: Counts{1, 0, 1}}} {
		if r.Apply(Thresholds{MaxFailed: 100}); len(r.Breaches) != 1 {
			t.Errorf("%+v passes", r)
		}
	}
}

func TestThePagePlotsEachIntervalAndEscapesWhatPeersSent(t *testing.T) {
	r := Report{
		Intervals: []Interval{{0, 1, Counts{40, 40, 0}, 1, 2}, {1, 1, Counts{40, 0, 40}, 0, 0}, {2, 1, Counts{40, 20, 20}, 3, 4}},
		Failures:  []*Failures{{Example: "<script>"}},
	}
	page, err := r.HTML("title")
	_, errEmpty := new(Report).HTML("empty")
	must(t, errors.Join(err, errEmpty))
	for _, want := range []string{`"pass" d="M0 0H300L300 160H600L600 80H900"`, `"slow" d="M0 80H300M600 0H900"`, "&lt;script&gt;"} {
		if !strings.Contains(string(page), want) {
			t.Errorf("no %s in\n%s", want, page)
		}
	}
}
