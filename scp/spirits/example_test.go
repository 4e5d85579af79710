package spirits_test

import (
	"fmt"
	"log"

	"github.com/sinlab/sinlab/scp"
	"github.com/sinlab/sinlab/scp/spirits"
	"github.com/sinlab/sinlab/services"
	"github.com/sinlab/sinlab/sigtran"
)

func Example() {
	notifier, err := spirits.Listen(spirits.Config{
		SIP: []string{"udp://127.0.0.1:0"},
		Data: spirits.Data{
			CountryCode: "1",
			Subscribers: []spirits.Subscriber{{User: "warehouse", Password: "change-me", Lines: []services.Pattern{"16305551213"}}},
		},
	})
	if err != nil {
		log.Fatal(err)
	}
	defer notifier.Close()

	// The line's trigger has the service key 3. It needs no service to be watched.
	server, err := scp.New(scp.Config{Data: &services.Data{Keys: map[services.Key][]services.Name{3: nil}}, Monitor: notifier.Monitor()})
	if err != nil {
		log.Fatal(err)
	}
	endpoint, err := sigtran.Listen("tcp://127.0.0.1:0", sigtran.Config{Accept: server.Accept})
	if err != nil {
		log.Fatal(err)
	}
	defer endpoint.Close()

	subscriptions, _ := notifier.Held()
	fmt.Println(subscriptions, "subscriptions")
	// Output: 0 subscriptions
}
