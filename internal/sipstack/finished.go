package sipstack

import (
	"maps"
	"slices"
	"time"
)

// finished remembers transactions for a time, to absorb retransmissions. Under load
// they are most of a node's memory, so those that end together share one timer.
type finished[K comparable, V any] struct {
	byKey map[K]V
	peak  int // of len(byKey), since that map was made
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
	f.peak = max(f.peak, len(f.byKey))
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
		delete(f.byKey, key)
	}
	f.batches = slices.DeleteFunc(f.batches, func(other *batch[K]) bool { return other == b })
	// A map never shrinks, so replace one that is mostly empty.
	if len(f.byKey) < f.peak/16 {
		f.byKey, f.peak = maps.Collect(maps.All(f.byKey)), len(f.byKey)
	}
}
