package sipstack

import (
	"slices"
	"time"

	"github.com/sinlab/sinlab/internal/shrink"
)

// finished remembers transactions for a time, to absorb retransmissions. Under load
// they are most of a node's memory, so those that end together share one timer.
type finished[K comparable, V any] struct {
	byKey map[K]V
	peak  shrink.Peak
	// batches are those that still take keys: one for each lifetime.
	batches []*batch[K]
}

type batch[K any] struct {
	lifetime, due time.Duration
	keys          []K
}

// remember keeps a transaction for its lifetime, less at most a 64th.
func (f *finished[K, V]) remember(s *Stack, key K, value V, lifetime time.Duration) {
	if f.byKey == nil {
		f.byKey = map[K]V{}
	}
	f.byKey[key] = value
	due := (s.elapsed() + lifetime).Truncate(lifetime / 64)
	for _, b := range f.batches {
		if b.lifetime == lifetime && b.due == due {
			b.keys = append(b.keys, key)
			return
		}
	}
	b := &batch[K]{lifetime, due, []K{key}}
	f.batches = append(slices.DeleteFunc(f.batches, func(old *batch[K]) bool { return old.lifetime == lifetime }), b)
	s.at(due, func() { f.forget(b) })
}

func (f *finished[K, V]) forget(b *batch[K]) {
	for _, key := range b.keys {
		shrink.Delete(&f.byKey, &f.peak, key)
	}
	f.batches = slices.DeleteFunc(f.batches, func(other *batch[K]) bool { return other == b })
}
