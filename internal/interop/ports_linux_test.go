package interop

import (
	"net"
	"os/exec"
	"sync"
	"testing"
)

func TestAFreeAddressIsFreeWhileOthersStartPrograms(t *testing.T) {
	done := make(chan struct{})
	var forking sync.WaitGroup
	defer forking.Wait()
	defer close(done)
	forking.Go(func() {
		for {
			select {
			case <-done:
				return
			default:
				_ = exec.Command("true").Run()
			}
		}
	})
	for range 2000 {
		conn, err := net.ListenPacket("udp", FreeAddr(t).String())
		if err != nil {
			t.Fatal(err)
		}
		conn.Close()
	}
}
