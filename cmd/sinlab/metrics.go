package main

import (
	"fmt"
	"net"
	"net/http"
	"net/http/pprof"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promhttp"
	"golang.org/x/net/netutil"
)

const (
	maxScrapers    = 64
	scrapePatience = 10 * time.Second
)

// samples takes a server's metrics as they are at one moment.
type samples chan<- prometheus.Metric

func (s samples) add(kind prometheus.ValueType, name, help string, value float64, labels prometheus.Labels) {
	s <- prometheus.MustNewConstMetric(prometheus.NewDesc("sinlab_"+name, help, nil, labels), kind, value)
}

func (s samples) gauge(name, help string, value int) {
	s.add(prometheus.GaugeValue, name, help, float64(value), nil)
}

func (s samples) counter(name, help string, value uint64) {
	s.add(prometheus.CounterValue, name+"_total", help, float64(value), nil)
}

// counters adds one counter for each value of a label.
func (s samples) counters(name, help, label string, values map[string]uint64) {
	for labelled, value := range values {
		s.add(prometheus.CounterValue, name+"_total", help, float64(value), prometheus.Labels{label: labelled})
	}
}

// listenHTTP listens on the host:port of a flag; with no host, on loopback.
func listenHTTP(flag, address string) (net.Listener, error) {
	host, port, err := net.SplitHostPort(address)
	if err != nil {
		return nil, fmt.Errorf("%s: %q is not host:port", flag, address)
	}
	if host == "" {
		host = "127.0.0.1"
	}
	listener, err := net.Listen("tcp", net.JoinHostPort(host, port))
	if err != nil {
		return nil, fmt.Errorf("%s: %w", flag, err)
	}
	return listener, nil
}

// serveMetrics returns the base URL of the metrics and the health check, and a function that stops them.
func (o *serverOptions) serveMetrics(n node) (url string, stop func(), err error) {
	listener, err := listenHTTP("--metrics", o.metrics)
	if err != nil {
		return "", nil, err
	}
	registry := prometheus.NewRegistry()
	registry.MustRegister(collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}),
		prometheus.CollectorFunc(func(metrics chan<- prometheus.Metric) {
			o.sample(metrics, n)
			n.sample(metrics)
		}))
	routes := http.NewServeMux()
	routes.Handle("GET /metrics", promhttp.HandlerFor(registry, promhttp.HandlerOpts{}))
	routes.HandleFunc("GET /healthz", func(w http.ResponseWriter, _ *http.Request) {
		if err := n.endpoint.Status(); err != nil && !n.awaitsPeers {
			http.Error(w, "signalling is down: "+err.Error(), http.StatusServiceUnavailable)
		} else {
			fmt.Fprintln(w, "ok")
		}
	})
	if o.profiling {
		routes.HandleFunc("GET /debug/pprof/", pprof.Index)
		routes.HandleFunc("GET /debug/pprof/profile", pprof.Profile)
	}
	server := &http.Server{
		Handler: routes, ReadTimeout: scrapePatience, WriteTimeout: scrapePatience, IdleTimeout: time.Minute, MaxHeaderBytes: 16 << 10,
	}
	go func() { _ = server.Serve(netutil.LimitListener(listener, maxScrapers)) }() // it ends with Close
	return "http://" + listener.Addr().String(), func() { server.Close() }, nil
}

// sample adds the metrics that every server has.
func (o *serverOptions) sample(s samples, n node) {
	up := 0
	if n.endpoint.Status() == nil {
		up = 1
	}
	s.gauge("signalling_up", "1 while an ASP is active.", up)
	s.gauge("dialogues", "TCAP dialogues that are open.", n.endpoint.Dialogues())
	s.counter("signalling_errors", "Messages that a layer refused or discarded, and troubles that a peer reported.", o.signallingErrors.Load())
	s.counter("dialogues_overloaded", "Incoming dialogues that were aborted at the limit.", o.overloads.Load())
	s.counters("reloads", "Attempts to read the network file again.", "result", map[string]uint64{"ok": o.reloads.Load(), "failed": o.failedReloads.Load()})
}
