package scp_test

import (
	"strings"
	"testing"

	"github.com/sinlab/sinlab/scp"
	"github.com/sinlab/sinlab/sigtran/ber"
	"github.com/sinlab/sinlab/sigtran/inap"
	"github.com/sinlab/sinlab/sigtran/tcap"
)

// FuzzDialogue sends a switch's components of any kind to a call in each state,
// and the bench checks that nothing is held once the switch has gone.
func FuzzDialogue(f *testing.F) {
	f.Add(uint8(1), []byte{0xa1, 11, 2, 1, 9, 2, 1, 24, 0x30, 3, 0x80, 1, 13}, []byte{0xa3, 6, 2, 1, 1, 2, 1, 13})
	f.Add(uint8(4), []byte{0xa2, 12, 2, 1, 2, 0x30, 7, 2, 1, 48, 0x80, 2, 0, 0x77}, []byte{0xa4, 6, 2, 1, 3, 0x81, 1, 1})
	f.Add(uint8(8), []byte{0xa1, 8, 2, 1, 9, 2, 1, 49, 5, 0}, []byte{0xa1, 6, 2, 1, 9, 2, 1, 55})
	f.Fuzz(func(t *testing.T, start uint8, first, second []byte) {
		queries := []*inap.InitialDP{
			query(terminatingKey, inap.TermAttemptAuthorized, manager), query(freephoneKey, inap.CollectedInfo, access),
			query(freephoneKey, inap.CollectedInfo, closed), query(freephoneKey, inap.CollectedInfo, helpLine),
		}
		p := newBench(t, scp.Config{}).peer(inap.CS1 + inap.Variant(start%3)).begin(queries[int(start/3)%len(queries)])
		p.next(tcap.Continue)
		for _, raw := range [][]byte{first, second} {
			var b ber.Builder
			message := b.Open(ber.Application + ber.Tag(tcap.Continue))
			b.Octets(ber.Application+8, p.ours.Bytes())
			b.Octets(ber.Application+9, p.scpID.Bytes())
			portion := b.Open(ber.Application + 12)
			b.Raw(raw)
			b.Close(portion)
			b.Close(message)
			_, _ = p.stack.Receive(p, b.Bytes)
			if p.scp.Dialogues() != p.stack.Len() || strings.Contains(p.log.String(), "no instruction") {
				t.Fatalf("%d calls in %d transactions\n%s", p.scp.Dialogues(), p.stack.Len(), &p.log)
			}
		}
		p.send(tcap.End)
	})
}
