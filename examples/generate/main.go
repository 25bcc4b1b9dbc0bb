// Command generate writes the synthetic host metrics that ship as an example.
package main

//go:generate go run . ../synthetic-metrics.csv

import (
	"log"
	"os"
)

func main() {
	if len(os.Args) != 2 {
		log.Fatal("usage: generate FILE")
	}
	if err := os.WriteFile(os.Args[1], metricsCSV(), 0o644); err != nil {
		log.Fatal(err)
	}
}
