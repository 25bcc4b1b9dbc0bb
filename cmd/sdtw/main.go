// Command sdtw compares time series by shape, stores them, and runs the services.
package main

import "github.com/sdtw/sdtw/internal/cli"

func main() { cli.Program().Main() }
