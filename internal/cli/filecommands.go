package cli

// fileCommands are the commands for files.
type fileCommands struct{}
