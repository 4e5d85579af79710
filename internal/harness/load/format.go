package load

import (
	"bytes"
	_ "embed"
	"fmt"
	"html/template"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"
)

// Text returns the report for a terminal, without its warnings.
func (r *Report) Text() string {
	var b strings.Builder
	fmt.Fprintf(&b, "%d calls in %.1f s: %d completed, %d failed; %.1f completed a second\n", r.Attempted, r.Seconds, r.Completed, r.Failed, r.Rate)
	if r.Completed > 0 {
		fmt.Fprintf(&b, "latency in ms: p50 %.2f, p99 %.2f, p99.9 %.2f, max %.2f\n", r.P50, r.P99, r.P999, r.Max)
	}
	if r.Retransmissions > 0 {
		fmt.Fprintf(&b, "retransmissions: %d\n", r.Retransmissions)
	}
	const row = "%-20v %10v %10v %10v\n"
	fmt.Fprintf(&b, "\n"+row, "kind", "attempted", "completed", "failed")
	for _, kind := range slices.Sorted(maps.Keys(r.Kinds)) {
		counts := r.Kinds[kind]
		fmt.Fprintf(&b, row, kind, counts.Attempted, counts.Completed, counts.Failed)
	}
	b.WriteString("\n")
	for _, f := range r.Failures {
		fmt.Fprintf(&b, "%s: %d, from %.1f s to %.1f s, as when %s\n", f.Failure, f.Count, f.First, f.Last, f.Example)
	}
	if len(r.Breaches) == 0 {
		b.WriteString("PASS\n")
	} else {
		fmt.Fprintf(&b, "FAIL: %s\n", strings.Join(r.Breaches, "; "))
	}
	return b.String()
}

//go:embed page.html
var pageSource string

var page = template.Must(template.New("page").Parse(pageSource))

// The area of a chart's lines, in the units of its viewBox.
const plotWidth, plotHeight = 900, 160

type chart struct {
	Title  string
	Lines  []line
	Xs, Ys []mark
}

type line struct{ Name, Class, Path string }

type mark struct {
	At    float64
	Label string
}

// series gives an interval's value, or NaN for none.
type series struct {
	name, class string
	value       func(Interval) float64
}

// HTML returns a page that needs no other file, with plots of rate, latency and failures over time.
func (r *Report) HTML(title string) ([]byte, error) {
	latency := func(i Interval, ms float64) float64 {
		if i.Completed == 0 {
			return math.NaN()
		}
		return ms
	}
	charts := []chart{
		r.chart("Calls a second",
			series{"attempted", "quiet", func(i Interval) float64 { return float64(i.Attempted) / i.Seconds }},
			series{"completed", "pass", func(i Interval) float64 { return float64(i.Completed) / i.Seconds }}),
		r.chart("Latency of completed calls, in milliseconds",
			series{"99th percentile", "slow", func(i Interval) float64 { return latency(i, i.P99) }},
			series{"median", "usual", func(i Interval) float64 { return latency(i, i.P50) }}),
		r.chart("Failures a second", series{"failed", "fail", func(i Interval) float64 { return float64(i.Failed) / i.Seconds }}),
	}
	var b bytes.Buffer
	err := page.Execute(&b, struct {
		*Report
		Title  string
		Charts []chart
	}{r, title, charts})
	return b.Bytes(), err
}

// chart draws each series as steps, one for each interval.
func (r *Report) chart(title string, all ...series) chart {
	var length, highest float64
	for _, i := range r.Intervals {
		length = i.Start + i.Seconds
		for _, s := range all {
			if v := s.value(i); v > highest {
				highest = v
			}
		}
	}
	if highest == 0 {
		highest = 1
	}
	c, step := chart{Title: title}, roundStep(highest/4)
	top := math.Ceil(highest/step) * step
	x := func(seconds float64) float64 { return math.Round(10*plotWidth*seconds/length) / 10 }
	y := func(value float64) float64 { return math.Round(10*plotHeight*(1-value/top)) / 10 }
	for v := 0.0; v < top+step/2; v += step {
		c.Ys = append(c.Ys, mark{y(v), label(v)})
	}
	for t := 0.0; length > 0 && t <= length; t += roundStep(length / 10) {
		c.Xs = append(c.Xs, mark{x(t), label(t) + " s"})
	}
	for _, s := range all {
		var path strings.Builder
		command := "M"
		for _, i := range r.Intervals {
			if v := s.value(i); math.IsNaN(v) {
				command = "M"
			} else {
				fmt.Fprintf(&path, "%s%g %gH%g", command, x(i.Start), y(v), x(i.Start+i.Seconds))
				command = "L"
			}
		}
		c.Lines = append(c.Lines, line{s.name, s.class, path.String()})
	}
	return c
}

// roundStep returns the least of 1, 2, 5, 10, 20… or their tenths that reaches a step.
func roundStep(least float64) float64 {
	unit := math.Pow(10, math.Floor(math.Log10(least)))
	for _, factor := range []float64{1, 2, 5} {
		if unit*factor >= least {
			return unit * factor
		}
	}
	return unit * 10
}

func label(v float64) string { return strconv.FormatFloat(math.Round(v*1e6)/1e6, 'f', -1, 64) }
