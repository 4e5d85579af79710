package main

import (
	"context"
	"log/slog"
	"sync"
	"time"
)

// A server logs so many lines with one message in a period, so that no peer can fill the disk.
const (
	maxLogLines = 100
	logPeriod   = time.Minute
)

// newServerLog leaves nothing out at the level debug.
func newServerLog(handler slog.Handler, level slog.Level) *slog.Logger {
	if level <= slog.LevelDebug {
		return slog.New(handler)
	}
	return slog.New(throttledLog{handler, &logCounts{}})
}

type throttledLog struct {
	slog.Handler
	counts *logCounts
}

func (l throttledLog) Handle(ctx context.Context, record slog.Record) error {
	switch count, until := l.counts.add(record); {
	case count > maxLogLines:
		return nil
	case count == maxLogLines:
		record = record.Clone()
		record.AddAttrs(slog.Time("muted_until", until))
	}
	return l.Handler.Handle(ctx, record)
}

func (l throttledLog) WithAttrs(attrs []slog.Attr) slog.Handler {
	return throttledLog{l.Handler.WithAttrs(attrs), l.counts}
}

func (l throttledLog) WithGroup(name string) slog.Handler {
	return throttledLog{l.Handler.WithGroup(name), l.counts}
}

type logCounts struct {
	mu        sync.Mutex
	until     time.Time
	byMessage map[string]int
}

// add returns how often the record's message has come in this period, and when the period ends.
func (c *logCounts) add(record slog.Record) (int, time.Time) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if !record.Time.Before(c.until) {
		c.until, c.byMessage = record.Time.Add(logPeriod), map[string]int{}
	}
	message := record.Message
	if c.byMessage[message] == 0 && len(c.byMessage) >= maxLogLines {
		message = "" // messages that keep changing share one count
	}
	c.byMessage[message]++
	return c.byMessage[message], c.until
}
