package sigtran_test

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"testing"

	"github.com/sinlab/sinlab/internal/interop"
	"github.com/sinlab/sinlab/internal/interop/uml"
	"github.com/sinlab/sinlab/sigtran"
	"github.com/sinlab/sinlab/sigtran/ber"
	"github.com/sinlab/sinlab/sigtran/m3ua"
	"github.com/sinlab/sinlab/sigtran/tcap"
	"github.com/sinlab/sinlab/sigtran/transport"
)

const (
	stp = "sctp://127.0.0.1:2905"
	// stpConfig takes any ASP that registers, knows one by its port, and dials an SGP of ours.
	stpConfig = `
log stderr
 logging filter all 1
 logging color 0
 logging level set-all notice
cs7 instance 0
 point-code 0.100.0
 xua rkm routing-key-allocation dynamic-permitted
 asp fixed 3001 2905 m3ua
  remote-ip 127.0.0.1
 as fixed m3ua
  asp fixed
  traffic-mode override
  routing-key 77 0.0.7
 asp gateway 3002 3003 m3ua
  remote-ip 127.0.0.1
  local-ip 127.0.0.1
  role asp
  sctp-role client
 as gateway m3ua
  asp gateway
  routing-key 88 0.1.0
 route-table system
  update route 0.0.7 7.255.7 linkset fixed
  update route 0.1.0 7.255.7 linkset gateway
 listen m3ua 2905
  local-ip 127.0.0.1
  accept-asp-connections dynamic-permitted
`
)

func TestOnAKernelWithSCTP(t *testing.T) {
	uml.Run(t, uml.Test{
		Programs: []string{"osmo-stp"},
		Commands: []string{"../cmd/sinlab"},
		Guest: func(t *testing.T) {
			if !transport.KernelSCTP() {
				t.Fatal("the guest has no SCTP")
			}
			t.Run("dialogues", func(t *testing.T) {
				server := listen(t, sigtran.LoopbackURL(), sigtran.Config{Accept: echo})
				exchange(t, dial(t, server.URL(), sigtran.Config{}), 3000)
			})
			t.Run("Table I", testTableOverKernel)
			t.Run("osmo-stp", testBehindSTP)
		},
	})
}

// spawn runs a program until the test ends, and shows its log if the test fails.
func spawn(t *testing.T, cmd *exec.Cmd) {
	var log bytes.Buffer
	cmd.Stderr = &log
	must(t, cmd.Start())
	t.Cleanup(func() {
		must(t, cmd.Process.Kill())
		if _ = cmd.Wait(); t.Failed() {
			t.Logf("%s:\n%s", cmd, &log)
		}
	})
}

// strict fails the test on anything that the peer refuses or that we take for a deviation.
func strict(t *testing.T, config sigtran.Config) sigtran.Config {
	config.OnError = func(err error) { t.Error(err) }
	config.OnDeviation = func(d ber.Deviation) { t.Error(d) }
	return config
}

func testBehindSTP(t *testing.T) {
	gateway := listen(t, "sctp://127.0.0.1:3002?role=sgp&rc=88&opc=8", strict(t, sigtran.Config{Accept: echo}))
	path := filepath.Join(t.TempDir(), "stp.cfg")
	must(t, os.WriteFile(path, []byte(stpConfig), 0o600))
	spawn(t, exec.Command(interop.Program(t, "osmo-stp"), "-c", path))
	switchFor := func(t *testing.T, opc, dpc string, config sigtran.Config) *sigtran.Endpoint {
		return dial(t, fmt.Sprintf("%s?role=asp&register=true&opc=%s&dpc=%s", stp, opc, dpc), config)
	}

	t.Run("both ends register", func(t *testing.T) {
		dial(t, stp+"?register=true&opc=2-10-3&mode=loadshare", strict(t, sigtran.Config{Accept: echo}))
		ssp := switchFor(t, "1", "2-10-3", strict(t, sigtran.Config{}))
		for _, size := range []int{1, 127, 128, 255, 256, 1500} {
			exchange(t, ssp, size)
		}
		must(t, ssp.Ping(patient(t)))
	})
	t.Run("a provisioned ASP", func(t *testing.T) {
		dial(t, stp+"?role=asp&local=127.0.0.1:3001&rc=77&opc=7&mode=override&asp-id=1", strict(t, sigtran.Config{Accept: echo}))
		exchange(t, switchFor(t, "3", "7", strict(t, sigtran.Config{})), 10)
	})
	t.Run("the STP as an ASP of ours", func(t *testing.T) {
		must(t, gateway.WaitActive(patient(t)))
		exchange(t, switchFor(t, "4", "8", strict(t, sigtran.Config{})), 10)
	})
	t.Run("Table I", testTableBehindSTP)
	t.Run("a refusal", func(t *testing.T) {
		statuses := make(chan error, 64)
		dialing(t, stp+"?rc=999", sigtran.Config{OnStatus: func(status error) { statuses <- status }})
		for !errors.Is(next(t, statuses), m3ua.InvalidRoutingContext) {
		}
	})
	t.Run("a destination comes and goes", func(t *testing.T) {
		announced := make(chan m3ua.Type, 64)
		ssp := switchFor(t, "5", "6", sigtran.Config{Tap: func(f m3ua.Frame) {
			var m m3ua.Message
			if m.Decode(f.Data) == nil && !f.Outgoing && len(m.Affected) == 1 && m.Affected[0].PointCode == 6 {
				announced <- m.Type
			}
		}})
		await := func(want m3ua.Type) {
			for next(t, announced) != want {
			}
			must(t, ssp.Ping(patient(t)))
		}
		for range 2 {
			scp := dial(t, stp+"?register=true&opc=6", sigtran.Config{Accept: echo})
			await(m3ua.DAVA)
			exchange(t, ssp, 10)
			scp.Close()
			await(m3ua.DUNA)
			if _, err := ssp.Open(core, func(*tcap.Dialogue, tcap.Indication) {}); !errors.Is(err, m3ua.ErrUnreachable) {
				t.Fatalf("Open gave %v", err)
			}
		}
	})
}
