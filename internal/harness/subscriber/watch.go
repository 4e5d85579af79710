package subscriber

import (
	"context"
	"errors"
	"fmt"
	"strconv"
	"time"

	"github.com/sinlab/sinlab/internal/sipstack"
	"github.com/sinlab/sinlab/internal/spiritsbody"
)

// leavePatience bounds the wait for a notifier to confirm that a watch is over.
const leavePatience = 2 * time.Second

// Watcher gets what Watch learns.
type Watcher struct {
	// Ready is called once, when every subscription has become active.
	Ready func()
	// Event reports whether to go on.
	Event func(spiritsbody.Event) bool
}

// Watch keeps subscriptions alive: it refreshes them, and makes each anew when it
// has fired. It unsubscribes and returns when the context ends, the watcher has had
// enough, or the notifier refuses, which alone is an error.
func (c *Client) Watch(ctx context.Context, requests []Request, watcher Watcher) error {
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	w := &watch{client: c, watcher: watcher, unready: len(requests), live: map[*kept]bool{}, gone: make(chan struct{})}
	w.stop = func(err error) {
		if !w.leaving {
			w.leaving, w.err = true, err
			stop()
		}
	}
	c.do(func() {
		for _, request := range requests {
			w.keep(request, true)
		}
	})
	<-ctx.Done()
	c.stack.Queue().Wait(func() {
		w.stop(nil)
		for k := range w.live {
			k.leave()
		}
		w.drop(nil)
	})
	select {
	case <-w.gone:
	case <-time.After(leavePatience):
	}
	return w.err
}

type watch struct {
	client  *Client
	watcher Watcher
	stop    func(error)
	err     error
	unready int
	live    map[*kept]bool
	// gone is closed once the watch is leaving and has nothing left.
	gone          chan struct{}
	leaving, left bool
}

// kept is one subscription of a watch.
type kept struct {
	*Subscription
	watch                  *watch
	refresh                *sipstack.Timer
	first, active, leaving bool
}

func (w *watch) keep(request Request, first bool) {
	k := &kept{watch: w, first: first}
	w.live[k] = true
	k.Subscription = w.client.Subscribe(request, Listener{k.answered, k.notified})
}

func (w *watch) drop(k *kept) {
	if delete(w.live, k); w.leaving && len(w.live) == 0 && !w.left {
		w.left = true
		close(w.gone)
	}
}

func (k *kept) leave() {
	if k.refresh.Stop(); k.dialog != nil && !k.leaving {
		k.leaving = true
		k.Refresh(0)
	}
}

func (k *kept) answered(o Outcome) {
	switch w := k.watch; {
	case !w.live[k]: // it fired meanwhile
	case !o.Accepted():
		w.stop(fmt.Errorf("the SUBSCRIBE for %s failed: %v", k.request.Events[0].Name, o))
		w.drop(k)
	case w.leaving:
		k.leave()
	default:
		granted, err := strconv.Atoi(sipstack.Header(o.Response, "Expires"))
		if err != nil || granted > k.request.Expires {
			granted = k.request.Expires
		}
		k.refresh = w.client.stack.After(time.Duration(max(granted, 1))*time.Second/2, func() { k.Refresh(k.request.Expires) })
	}
}

func (k *kept) notified(n Notification) {
	w := k.watch
	if n.Err != nil {
		w.stop(errors.New("a NOTIFY cannot be read: " + n.Err.Error()))
	}
	if !k.active && (n.State == Active || n.Events != nil) {
		k.active = true
		if k.first {
			if w.unready--; w.unready == 0 {
				w.watcher.Ready()
			}
		}
	}
	for _, e := range n.Events {
		if !w.leaving && !w.watcher.Event(e) {
			w.stop(nil)
		}
	}
	if n.State != Terminated {
		return
	}
	// After any other reason a new attempt would be too soon, or in vain (RFC 6665 §4.1.3).
	if k.refresh.Stop(); !k.active || n.Reason != "fired" && n.Reason != "timeout" && n.Reason != "deactivated" {
		w.stop(fmt.Errorf("the notifier ended the subscription: %v", n))
	}
	if !w.leaving {
		w.keep(k.request, false)
	}
	w.drop(k)
}
