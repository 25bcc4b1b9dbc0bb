package cli

// webCommands are the commands for the web page.
type webCommands struct{}
