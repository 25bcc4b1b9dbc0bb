package client_test

import (
	"context"
	"fmt"
	"log"

	"github.com/nats-io/nats.go"

	"github.com/sdtw/sdtw/messages"
	"github.com/sdtw/sdtw/pkg/client"
)

// This example needs `sdtw serve` to be running.
func Example() {
	nc, err := nats.Connect(nats.DefaultURL)
	if err != nil {
		log.Fatal(err)
	}
	defer nc.Close()
	c, err := client.New(nc, messages.DefaultPrefix)
	if err != nil {
		log.Print(err)
		return
	}
	ctx := context.Background()
	_, err = c.Put(ctx,
		messages.Series{ID: "web-1", Data: messages.NewData([]float64{1, 2, 3, 4})},
		messages.Series{ID: "web-2", Data: messages.NewData([]float64{1, 2, 3, 7})})
	if err != nil {
		log.Print(err)
		return
	}
	result, err := c.Compare(ctx, messages.Compare{Query: messages.Ref{ID: "web-1"}, Options: messages.Options{K: new(5)}})
	if err != nil {
		log.Print(err)
		return
	}
	for _, m := range result.Matches {
		fmt.Println(m.Target, m.Distance)
	}
}
