package trace

import "testing"

func TestLadder(t *testing.T) {
	events := []Event{
		{Kind: SIP, From: "16305551212", To: "proxy", Label: "INVITE 21"},
		{Kind: State, From: "proxy", Label: "DP 5"},
		{Kind: INAP, From: "proxy", To: "SCP", Label: "initialDP"},
		{Kind: Note, From: "SCP", Label: "stays silent"},
		{Kind: SIP, From: "SCP", To: "16305551212", Label: "403 \x1b[2J\nNo"},
	}
	want := `16305551212   proxy         SCP
|------------>|             |  INVITE 21
|             |------------>|  initialDP
|             |             *  stays silent
|<--------------------------|  403 �[2J�No
`
	if got := Ladder(events, false); got != want {
		t.Errorf("got\n%swant\n%s", got, want)
	}
}
