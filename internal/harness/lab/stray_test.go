package lab

import (
	"net"
	"testing"

	"github.com/sinlab/sinlab/internal/harness/verdict"
	"github.com/sinlab/sinlab/ssp/ssf"
)

func TestOnlyWhatMayBeTheProxysIsHeldAgainstIt(t *testing.T) {
	l, err := Start(t.Context(), Config{Network: BuiltInNetwork()}, verdict.SIP)
	if err != nil {
		t.Fatal(err)
	}
	defer l.Close()
	const caller, callee = "13125551212", "18475551212"
	for datagram, findings := range map[string]int{"\x0b\x59\x0b\x59 another program's packet": 0, "SIP/2.0 broken\r\n\r\n": 1} {
		record, err := l.Run(t.Context(), verdict.SIP, func(r *Run) {
			stranger, err := net.Dial("udp", r.SIPPhone(caller).Addr().AddrPort.String())
			if err != nil {
				r.Abort(err)
			}
			defer stranger.Close()
			if _, err := stranger.Write([]byte(datagram)); err != nil {
				r.Abort(err)
			}
			r.Complete(ssf.Setup{Calling: caller, Called: callee})
		})
		if err != nil || len(record.Findings) != findings {
			t.Errorf("%q gives %v, %v; want %d findings", datagram, record.Findings, err, findings)
		}
	}
}
