package interop

import (
	"io"
	"net/http"
	"strconv"
	"strings"
	"testing"
	"time"
)

// Get fetches a path from a server that was started with --metrics.
func (s *Server) Get(t testing.TB, path string) (status int, body string) {
	t.Helper()
	client := http.Client{Timeout: commandPatience, Transport: &http.Transport{DisableKeepAlives: true}}
	response, err := client.Get(s.Addresses[len(s.Addresses)-1] + path)
	if err != nil {
		t.Fatal(err)
	}
	defer response.Body.Close()
	text, err := io.ReadAll(response.Body)
	if err != nil {
		t.Fatal(err)
	}
	return response.StatusCode, string(text)
}

// Metric returns the value of a metric, named with its labels.
func (s *Server) Metric(t testing.TB, name string) float64 {
	t.Helper()
	_, body := s.Get(t, "/metrics")
	_, rest, _ := strings.Cut(body, "\n"+name+" ")
	text, _, _ := strings.Cut(rest, "\n")
	value, err := strconv.ParseFloat(text, 64)
	if err != nil {
		t.Fatalf("there is no metric %s in\n%s", name, body)
	}
	return value
}

// AwaitMetric returns once a metric has a value.
func (s *Server) AwaitMetric(t testing.TB, name string, want float64) {
	t.Helper()
	s.AwaitMetricThat(t, name, func(got float64) bool { return got == want })
}

// AwaitMetricThat returns once a metric meets a condition.
func (s *Server) AwaitMetricThat(t testing.TB, name string, holds func(float64) bool) {
	t.Helper()
	deadline, ticks := time.Now().Add(commandPatience), time.Tick(20*time.Millisecond)
	for got := s.Metric(t, name); !holds(got); got = s.Metric(t, name) {
		if now := <-ticks; now.After(deadline) {
			t.Fatalf("%s stays at %v", name, got)
		}
	}
}
