package cli

// fileCommands are the commands for files.
type fileCommands struct {
	Inspect inspectCmd `cmd:"" help:"Show the series that a file gives, and the flags that would say so outright." example:"sdtw inspect export.csv"`
}
