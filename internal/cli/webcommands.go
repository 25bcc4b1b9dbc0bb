package cli

// webCommands are the commands for the web page.
type webCommands struct {
	Web webCmd `cmd:"" service:"" help:"Serve a page on which to drag over a shape, find it and watch for it, and an HTTP API." example:"sdtw web metrics.csv"`
}
