package main

import (
	"fmt"
	"log/slog"
	"strings"
	"testing"
	"testing/synctest"
	"time"
)

func TestARepeatedLogLineIsMutedForAWhile(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		for level, want := range map[slog.Level]struct{ lines, notices int }{slog.LevelInfo: {maxLogLines + 1, 1}, slog.LevelDebug: {1001, 0}} {
			var out strings.Builder
			log := newServerLog(slog.NewTextHandler(&out, nil), level)
			for i := range 1000 {
				log.With("peer", i).Warn("flood")
			}
			log.Info("rare")
			time.Sleep(logPeriod)
			log.Warn("flood")
			lines, notices := strings.Count(out.String(), "msg=flood"), strings.Count(out.String(), "muted_until=")
			if lines != want.lines || notices != want.notices || !strings.Contains(out.String(), "msg=rare") {
				t.Errorf("at %v: %d lines and %d notices, want %+v and the rare line", level, lines, notices, want)
			}
		}
	})
}

func TestALogOfChangingMessagesIsMutedToo(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var out strings.Builder
		log := newServerLog(slog.NewTextHandler(&out, nil), slog.LevelInfo)
		for i := range 1000 {
			log.Warn(fmt.Sprint("flood ", i))
		}
		if lines := strings.Count(out.String(), "\n"); lines != 2*maxLogLines {
			t.Errorf("%d lines", lines)
		}
	})
}
