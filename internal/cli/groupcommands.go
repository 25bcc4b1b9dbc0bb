package cli

// groupCommands are the commands for groups of series.
type groupCommands struct{}
