package bcsm_test

import (
	"fmt"
	"slices"
	"testing"

	"github.com/sinlab/sinlab/ssp/bcsm"
)

func TestSizesAreThoseOfRFC3976(t *testing.T) {
	originating := slices.DeleteFunc(bcsm.DPs(), func(dp bcsm.DP) bool { return !dp.Originating() })
	got := []int{slices.Index(bcsm.PICs(), bcsm.TNull), len(bcsm.PICs()), len(originating), len(bcsm.DPs())}
	if want := []int{11, 19, 21, 35}; !slices.Equal(got, want) {
		t.Errorf("originating and all PICs, originating and all DPs: %v, want %v", got, want)
	}
}

func TestWalks(t *testing.T) {
	for _, walk := range []struct {
		from bcsm.PIC
		dps  []bcsm.DP
		to   bcsm.PIC
	}{
		{bcsm.ONull, []bcsm.DP{1, 3, 5, 7, 9, 11, 14, 16, 18, 19, 20}, bcsm.ONull},
		{bcsm.CallSent, []bcsm.DP{12, 9, 11, 13}, bcsm.OException},
		{bcsm.TNull, []bcsm.DP{22, 24, 26, 28, 30, 32, 33, 34}, bcsm.TNull},
		{bcsm.PresentCall, []bcsm.DP{28, 29}, bcsm.TException},
	} {
		pic := walk.from
		for _, dp := range walk.dps {
			if !dp.Leaves(pic) {
				t.Fatalf("%v does not leave %s", dp, pic)
			}
			pic = dp.To()
		}
		if pic != walk.to {
			t.Errorf("%v ends at %s, want %s", walk.dps, pic, walk.to)
		}
	}
}

func ExampleMapping_On() {
	fmt.Println(bcsm.RFC3976.On(bcsm.Failed).DP)
	fmt.Println(bcsm.Native.On(bcsm.Failed).DP)
	// Output:
	// DP 21 O_Abandon & O_Calling_Party_Disconnect
	// DP 12 Route_Failure
}
