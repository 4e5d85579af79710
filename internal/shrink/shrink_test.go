package shrink

import (
	"maps"
	"testing"
)

func TestAMostlyEmptyMapIsReplacedWithItsEntries(t *testing.T) {
	m, peak := map[int]int{}, Peak(0)
	for i := range 1000 {
		m[i] = -i
	}
	original := m
	for i := 2; i < 1000; i++ {
		Delete(&m, &peak, i)
	}
	if clear(original); !maps.Equal(m, map[int]int{0: 0, 1: -1}) {
		t.Errorf("got %v", m)
	}
}
