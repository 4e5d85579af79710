package features

import (
	"bytes"

	"github.com/emiago/sipgo/sip"

	. "github.com/sinlab/sinlab/harness"
)

// A B2BUA may describe its own end of the audio, so the descriptions need not arrive unchanged.
var _ = Spec("sip/offer-and-answer", "RFC 3261 §13.2.1", "the callee gets an offer of audio, and the caller an answer", func(c *Call) {
	describesAudio := func(m sip.Message) bool { return bytes.Contains(m.Body(), []byte("m=audio ")) }
	complete(c, chicago, callCentre)
	wire(c).Require(describesAudio(inviteAt(c, callCentre)), "the INVITE at the callee", "an offer of audio", "none")
	wire(c).Require(describesAudio(finalAt(c, chicago)), "the 200 at the caller", "an answer with audio", "none")
}, Only(SIP))
