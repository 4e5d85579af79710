package ssfhttp

import "container/list"

// withdrawals hands each withdrawal to one poller, oldest first. A call has at
// most one, so the limit on calls bounds them.
type withdrawals struct {
	queue   list.List // of due
	pollers []chan withdrawal
}

type due struct {
	withdrawal
	call *call
}

func (w *withdrawals) add(c *call, notice withdrawal) {
	if len(w.pollers) == 0 {
		c.queued = w.queue.PushBack(due{notice, c})
		return
	}
	w.pollers[0] <- notice
	w.pollers = w.pollers[1:]
}

func (w *withdrawals) remove(c *call) {
	if c.queued != nil {
		w.queue.Remove(c.queued)
		c.queued = nil
	}
}

// poll sends the next withdrawal, now or later, to a channel that has room for one.
func (w *withdrawals) poll(poller chan withdrawal) {
	oldest := w.queue.Front()
	if oldest == nil {
		w.pollers = append(w.pollers, poller)
		return
	}
	next := oldest.Value.(due)
	w.remove(next.call)
	poller <- next.withdrawal
}
