// Package shrink gives back the memory that a burst leaves in a map, which Go never does.
package shrink

import "maps"

// small is a size that is not worth a copy.
const small = 64

// Peak is the most entries that one map has had since it was made.
type Peak int

// Delete removes a key, and replaces the map once it is mostly empty. The map must not be in a range loop.
func Delete[K comparable, V any](m *map[K]V, peak *Peak, key K) {
	*peak = max(*peak, Peak(len(*m)))
	if delete(*m, key); *peak > small && Peak(len(*m)) < *peak/16 {
		*m, *peak = maps.Collect(maps.All(*m)), Peak(len(*m))
	}
}
