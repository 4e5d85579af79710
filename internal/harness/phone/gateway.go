package phone

import (
	"cmp"

	"github.com/sinlab/sinlab/ssp/ssf"
)

// Gateway returns the Offer of a gateway into another network: it places each
// call there anew, and passes the signalling both ways as RFC 3398 does. It carries no audio.
func Gateway(onward Network) Offer {
	return func(incoming Party, setup ssf.Setup) Listener {
		var connected bool
		outgoing := onward.Dial(setup, func(signal Signal) {
			switch signal.Kind {
			case Ringback:
				incoming.Ring()
			case Connected:
				connected = true
				incoming.Answer()
			case Released:
				if connected {
					incoming.HangUp()
				} else {
					incoming.Refuse(refusalIn(signal))
				}
			}
		})
		return func(signal Signal) {
			if signal.Kind == Released {
				outgoing.HangUp()
			}
		}
	}
}

func refusalIn(signal Signal) Refusal {
	return Refusal{
		Cause:  cmp.Or(signal.Cause, ssf.CauseOf(signal.Status)),
		Status: cmp.Or(signal.Status, ssf.StatusOf(signal.Cause)),
	}
}
