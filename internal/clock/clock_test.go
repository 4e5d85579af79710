package clock

import (
	"slices"
	"testing"
	"testing/synctest"
	"time"
)

func TestAdvanceFiresWhatFellDueInOrder(t *testing.T) {
	c := New()
	var fired []string
	c.AfterFunc(2*time.Hour, func() { fired = append(fired, "second") })
	c.AfterFunc(time.Hour, func() { fired = append(fired, "first") })
	c.AfterFunc(time.Hour, func() { fired = append(fired, "stopped") }).Stop()
	late := c.AfterFunc(5*time.Hour, func() { fired = append(fired, "late") })
	c.Advance(3 * time.Hour)
	if !slices.Equal(fired, []string{"first", "second"}) {
		t.Errorf("fired %v", fired)
	}
	if wait, ok := c.Next(); !ok || wait.Round(time.Hour) != 2*time.Hour {
		t.Errorf("next timer in %v, %v", wait, ok)
	}
	if !late.Stop() {
		t.Error("the late timer was no longer pending")
	}
}

func TestSkippedTimeCountsTowardsRealTime(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c := New()
		start := time.Now()
		fired := make(chan struct{})
		c.AfterFunc(time.Minute, func() { close(fired) })
		c.Advance(45 * time.Second)
		<-fired
		if waited := time.Since(start); waited != 15*time.Second {
			t.Errorf("fired after %v of real time", waited)
		}
	})
}

func TestOnlyAdvanceMovesAStoppedClock(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c := Stopped()
		start := c.Now()
		var fired []int
		for i := range 5 {
			c.AfterFunc(time.Second, func() { fired = append(fired, i) })
		}
		time.Sleep(time.Hour)
		if left, _ := c.Next(); fired != nil || left != time.Second || !c.Now().Equal(start) {
			t.Fatalf("an hour later, %v have fired and %v is left", fired, left)
		}
		c.Advance(time.Second)
		if !slices.Equal(fired, []int{0, 1, 2, 3, 4}) {
			t.Errorf("fired %v", fired)
		}
	})
}
