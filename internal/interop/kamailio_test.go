package interop_test

import (
	"net"
	"testing"

	"github.com/sinlab/sinlab/internal/interop"
)

func TestKamailioEndsWithItsTest(t *testing.T) {
	var addr string
	t.Run("running", func(t *testing.T) {
		addr = interop.Kamailio(t, interop.PlainProxy).String()
		if conn, err := net.ListenPacket("udp", addr); err == nil {
			conn.Close()
			t.Fatal("nothing holds Kamailio's port")
		}
	})
	if addr == "" {
		t.Skip("Kamailio did not start")
	}
	// Every worker inherits the socket, so the port is free only once all have gone.
	conn, err := net.ListenPacket("udp", addr)
	if err != nil {
		t.Fatal("a process of Kamailio is left: ", err)
	}
	conn.Close()
}
