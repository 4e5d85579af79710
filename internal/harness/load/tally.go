package load

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/HdrHistogram/hdrhistogram-go"
)

// Failure is a way in which a call fails.
type Failure string

// The failures.
const (
	// Wrong is an outcome that the network's data does not give.
	Wrong Failure = "wrong"
	// Refused is a device's word that it is overloaded.
	Refused Failure = "refused"
	// Defaulted is the outcome that a call gets when the SCP gives no instruction.
	Defaulted Failure = "default-handling"
	TimedOut  Failure = "timed-out"
	// Dropped is a call or a dialogue that ended before the generator ended it.
	Dropped Failure = "dropped"
	// Unsent is a call that the generator could not place.
	Unsent Failure = "unsent"
)

const (
	maxIntervals = 600
	// lateBy is the delay from which a call counts as placed late.
	lateBy = 10 * time.Millisecond
)

// Counts are calls by their result.
type Counts struct {
	Attempted int `json:"attempted"`
	Completed int `json:"completed"`
	Failed    int `json:"failed"`
}

// Report is the result of a run. Latencies are those of the completed calls, from
// the scheduled start to the instruction or the final response.
type Report struct {
	Counts
	// Rate is the completed calls over Seconds.
	Rate float64 `json:"rate"`
	P50  float64 `json:"p50_ms"`
	P99  float64 `json:"p99_ms"`
	P999 float64 `json:"p999_ms"`
	Max  float64 `json:"max_ms"`

	Started time.Time `json:"started"`
	// Seconds is the length of the schedule, or the time to the last completed set-up if that is longer.
	Seconds         float64 `json:"seconds"`
	Retransmissions int     `json:"retransmissions"`
	// Late counts the calls that the generator placed over 10 ms late, and MaxLate is the worst.
	Late    int     `json:"late"`
	MaxLate float64 `json:"max_late_ms"`

	Kinds     map[Kind]*Counts `json:"kinds"`
	Failures  []*Failures      `json:"failures"`
	Intervals []Interval       `json:"intervals"`
	// Warnings are doubts about the measurement, and Breaches the thresholds that it misses.
	Warnings []string `json:"warnings"`
	Breaches []string `json:"breaches"`
}

// Failures are the calls that failed in one way.
type Failures struct {
	Failure Failure `json:"failure"`
	Count   int     `json:"count"`
	// First and Last are scheduled starts, in seconds.
	First   float64 `json:"first_s"`
	Last    float64 `json:"last_s"`
	Example string  `json:"example"`
}

// Interval is the calls that were scheduled in a stretch of the run.
type Interval struct {
	Start   float64 `json:"start_s"`
	Seconds float64 `json:"seconds"`
	Counts
	P50 float64 `json:"p50_ms"`
	P99 float64 `json:"p99_ms"`
}

// sample is counts with their latencies, in microseconds.
type sample struct {
	Counts
	latencies *hdrhistogram.Histogram
}

func newSample(digits int) *sample {
	return &sample{latencies: hdrhistogram.New(1, time.Hour.Microseconds(), digits)}
}

func (s *sample) record(latency time.Duration) {
	s.Completed++
	_ = s.latencies.RecordValue(min(latency, time.Hour).Microseconds()) // always in range
}

func (s *sample) percentile(p float64) float64 {
	return float64(s.latencies.ValueAtPercentile(p)) / 1000
}

type tally struct {
	all       *sample
	width     time.Duration
	intervals []*sample
	kinds     map[Kind]*Counts
	failures  map[Failure]*Failures

	late, retransmissions int
	maxLate, lastSetUp    time.Duration
}

func newTally(length time.Duration) *tally {
	width := (length/maxIntervals + time.Second - 1).Truncate(time.Second)
	return &tally{all: newSample(3), width: max(width, time.Second), kinds: map[Kind]*Counts{}, failures: map[Failure]*Failures{}}
}

func (t *tally) intervalOf(a *attempt) *sample {
	i := int(a.scheduled / t.width)
	for len(t.intervals) <= i {
		t.intervals = append(t.intervals, newSample(2))
	}
	return t.intervals[i]
}

func (t *tally) attempted(a *attempt, delay time.Duration) {
	if t.kinds[a.planned.kind] == nil {
		t.kinds[a.planned.kind] = new(Counts)
	}
	t.kinds[a.planned.kind].Attempted++
	t.all.Attempted++
	t.intervalOf(a).Attempted++
	if t.maxLate = max(t.maxLate, delay); delay > lateBy {
		t.late++
	}
}

func (t *tally) completed(a *attempt) {
	t.kinds[a.planned.kind].Completed++
	t.all.record(a.latency)
	t.intervalOf(a).record(a.latency)
	t.lastSetUp = max(t.lastSetUp, a.scheduled+a.latency)
}

func (t *tally) failed(a *attempt, why Failure, detail string) {
	t.kinds[a.planned.kind].Failed++
	t.all.Failed++
	t.intervalOf(a).Failed++
	f, at := t.failures[why], a.scheduled.Seconds()
	if f == nil {
		f = &Failures{Failure: why, First: at, Example: fmt.Sprintf("%s calls %s: %s", a.planned.from, a.planned.to, detail)}
		t.failures[why] = f
	}
	f.Count, f.First, f.Last = f.Count+1, min(f.First, at), max(f.Last, at)
}

func (t *tally) progress(total int) Progress {
	return Progress{total, t.all.Attempted, t.all.Completed, t.all.Failed}
}

// report shares nothing with the tally, which an interrupted run's calls may still change.
func (t *tally) report(started time.Time, length time.Duration) *Report {
	r := &Report{
		Counts: t.all.Counts, P50: t.all.percentile(50), P99: t.all.percentile(99), P999: t.all.percentile(99.9), Max: t.all.percentile(100),
		Started: started, Seconds: max(length, t.lastSetUp, time.Microsecond).Seconds(), Retransmissions: t.retransmissions,
		Late: t.late, MaxLate: float64(t.maxLate.Microseconds()) / 1000,
		Kinds: map[Kind]*Counts{}, Failures: []*Failures{}, Intervals: []Interval{}, Warnings: []string{}, Breaches: []string{},
	}
	r.Rate = float64(r.Completed) / r.Seconds
	for kind, counts := range t.kinds {
		r.Kinds[kind] = new(*counts)
	}
	for _, why := range slices.Sorted(maps.Keys(t.failures)) {
		r.Failures = append(r.Failures, new(*t.failures[why]))
	}
	for i, s := range t.intervals {
		start := time.Duration(i) * t.width
		r.Intervals = append(r.Intervals, Interval{start.Seconds(), max(min(t.width, length-start), time.Microsecond).Seconds(), s.Counts, s.percentile(50), s.percentile(99)})
	}
	if r.Late*100 > r.Attempted {
		r.Warnings = append(r.Warnings, fmt.Sprintf("the generator fell behind: it placed %d of %d calls over %v late, and the worst %.0f ms late. "+
			"The latencies include that, so they understate the target's speed", r.Late, r.Attempted, lateBy, r.MaxLate))
	}
	return r
}

// Count returns how many calls failed in one way.
func (r *Report) Count(why Failure) int {
	if i := slices.IndexFunc(r.Failures, func(f *Failures) bool { return f.Failure == why }); i >= 0 {
		return r.Failures[i].Count
	}
	return 0
}

// Thresholds decide whether a run passes. No threshold excuses a wrong outcome.
type Thresholds struct {
	// MaxFailed is a percentage of the attempted calls.
	MaxFailed float64
	// MaxP99 and MinRate do not apply if they are zero.
	MaxP99  time.Duration
	MinRate float64
}

// Apply fills in Breaches.
func (r *Report) Apply(limits Thresholds) {
	breach := func(missed bool, format string, args ...any) {
		if missed {
			r.Breaches = append(r.Breaches, fmt.Sprintf(format, args...))
		}
	}
	failed := 100 * float64(r.Failed) / float64(cmp.Or(r.Attempted, 1))
	breach(r.Count(Wrong) > 0, "%d of the outcomes were wrong", r.Count(Wrong))
	breach(r.Completed == 0, "no call was completed")
	breach(failed > limits.MaxFailed, "%.3g%% of the calls failed, and %g%% may", failed, limits.MaxFailed)
	breach(limits.MaxP99 > 0 && r.P99 > limits.MaxP99.Seconds()*1000, "the 99th percentile of latency is %g ms, above %v", r.P99, limits.MaxP99)
	breach(r.Rate < limits.MinRate, "%.1f calls were completed a second, below %g", r.Rate, limits.MinRate)
}
