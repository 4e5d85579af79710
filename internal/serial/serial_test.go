package serial

import (
	"context"
	"slices"
	"sync"
	"testing"
	"time"
)

func TestNestedWorkRunsAfterItsCaller(t *testing.T) {
	var q Queue
	var order []int
	q.Do(func() {
		q.Do(func() { order = append(order, 2) })
		q.Do(func() { order = append(order, 3) })
		order = append(order, 1)
	})
	if !slices.Equal(order, []int{1, 2, 3}) {
		t.Fatalf("ran in the order %v", order)
	}
}

func TestEachSendersOrderIsKept(t *testing.T) {
	const senders, each = 4, 5000
	var q Queue
	var wg sync.WaitGroup
	var next [senders]int
	for s := range senders {
		wg.Go(func() {
			for i := range each {
				q.Do(func() {
					if next[s] == i {
						next[s]++
					}
				})
			}
		})
	}
	wg.Wait()
	var got [senders]int
	q.Wait(func() { got = next })
	if got != [senders]int{each, each, each, each} {
		t.Fatalf("ran in order only up to %v", got)
	}
}

func TestEndlessWorkDoesNotKeepTheCallerWhoFoundTheQueueIdle(t *testing.T) {
	ctx, stop := context.WithTimeout(t.Context(), 30*time.Second)
	var q Queue
	done := make(chan struct{})
	var produce func()
	produce = func() {
		if ctx.Err() != nil {
			close(done)
		} else {
			q.Do(produce)
		}
	}
	q.Do(produce)
	if ctx.Err() != nil {
		t.Error("Do returned only when the work ended")
	}
	stop()
	<-done
}
