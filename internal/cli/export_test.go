package cli

import "github.com/alecthomas/kong"

// Parser returns the grammar that Run uses.
func (p Program) Parser() (*kong.Kong, error) { return p.parser() }
