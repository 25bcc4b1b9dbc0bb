// Package cli holds the commands of sdtw, extractor, matcher and watcher.
//
// A command is a struct of kong flags with a method
//
//	Run(context.Context, *Console) error
//
// and a field in Sdtw. It embeds the groups of flags that it needs from flags.go
// and input.go, and has a line in examples.
package cli

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net"
	"os"
	"os/signal"
	"reflect"
	"strings"
	"syscall"

	"github.com/alecthomas/kong"
	"golang.org/x/term"

	"github.com/sdtw/sdtw/internal/cli/report"
)

// Sdtw is the commands of the program sdtw.
type Sdtw struct {
	Compare  compareCmd  `cmd:"" help:"Print the distance of every pair of series."`
	Search   searchCmd   `cmd:"" help:"Find the series nearest to each query."`
	Find     findCmd     `cmd:"" help:"Find where a shape occurs inside long series."`
	Eval     evalCmd     `cmd:"" help:"Measure each band's accuracy and time against exact DTW."`
	Plot     plotCmd     `cmd:"" help:"Draw why two series match."`
	Put      putCmd      `cmd:"" help:"Store series in a deployment."`
	Ls       lsCmd       `cmd:"" help:"List stored series."`
	Get      getCmd      `cmd:"" help:"Print a stored series."`
	Rm       rmCmd       `cmd:"" help:"Delete stored series."`
	Watch    watchCmd    `cmd:"" help:"Watch live metrics for shapes, and show the detections."`
	Status   statusCmd   `cmd:"" help:"Show a deployment's workers, backlog and stored series."`
	Rejected rejectedCmd `cmd:"" help:"List and replay rejected messages."`
	Serve    serveCmd    `cmd:"" service:"" help:"Run a NATS server with an extractor, a matcher and a watcher."`

	Completion completionCmd `cmd:"" help:"Print a script that completes commands and flags in a shell."`
}

// Program is a command line to run.
type Program struct {
	Name, About string
	// Flags points to the struct that kong fills: a Sdtw, Extractor, Matcher or Watcher.
	Flags any
}

// Exit statuses. The last two are those that a shell gives for the signals.
const (
	exitFailure     = 1
	exitMisuse      = 2
	exitInterrupted = 130
	exitClosedPipe  = 141
)

// errReported is a failure that the log has told of.
var errReported = errors.New("failed")

// misuseError is a fault in the command line, found after parsing.
type misuseError struct{ error }

func misuse(format string, args ...any) error { return misuseError{fmt.Errorf(format, args...)} }

// Main runs the program as this process. A first SIGINT or SIGTERM asks it to
// stop, and a second ends it.
func (p Program) Main() {
	stops := []os.Signal{os.Interrupt, syscall.SIGTERM}
	if !signal.Ignored(syscall.SIGHUP) { // as it is under nohup
		stops = append(stops, syscall.SIGHUP)
	}
	ctx, stop := signal.NotifyContext(context.Background(), stops...)
	context.AfterFunc(ctx, stop)
	// A closed pipe must be an error from Write, so that we still clean up.
	signal.Ignore(syscall.SIGPIPE)
	os.Exit(p.Run(ctx, os.Args[1:], &Console{In: os.Stdin, Out: os.Stdout, Err: os.Stderr}))
}

// Run runs the program and returns its exit status.
func (p Program) Run(ctx context.Context, args []string, console *Console) int {
	if len(args) > 0 {
		p.Flags = only(p.Flags, args[0])
	} else if _, hasCommands := p.Flags.(*Sdtw); hasCommands {
		p.Run(ctx, []string{"--help"}, &Console{Out: console.Err, Err: console.Err})
		return exitMisuse
	}
	helped := false
	parser, err := p.parser(kong.Writers(console.Out, console.Err), kong.Exit(func(int) { helped = true }),
		kong.BindTo(ctx, (*context.Context)(nil)), kong.Bind(console))
	if err != nil {
		console.Note("%s: %v", p.Name, err)
		return exitFailure
	}
	if len(args) > 0 && args[0] == completeCommand {
		complete(console.Out, parser.Model.Node, args[1:])
		return 0
	}
	command, err := parser.Parse(args)
	switch {
	case helped:
		return 0
	case err != nil:
		err = misuseError{err}
	default:
		err = command.Run()
	}
	switch {
	case err == nil:
		return 0
	case ctx.Err() != nil && (errors.Is(err, context.Canceled) || errors.Is(err, context.Cause(ctx))):
		return exitInterrupted
	case errors.Is(err, errReported):
		return exitFailure
	case errors.Is(err, syscall.EPIPE) && !errors.As(err, new(*net.OpError)): // a socket's is a failure
		return exitClosedPipe
	case errors.As(err, new(misuseError)):
		console.Note("%s: %v (see --help)", p.Name, err)
		return exitMisuse
	}
	console.Note("%s: %v", p.Name, err)
	return exitFailure
}

// only narrows a program to one of its commands, if it has that. To build the
// flags of all would add to the start of every run.
func only(flags any, command string) any {
	for field := range reflect.TypeOf(flags).Elem().Fields() {
		if _, ok := field.Tag.Lookup("cmd"); ok && strings.ToLower(field.Name) == command {
			return reflect.New(reflect.StructOf([]reflect.StructField{field})).Interface()
		}
	}
	return flags
}

func (p Program) parser(options ...kong.Option) (*kong.Kong, error) {
	return kong.New(p.Flags, append(options,
		kong.Name(p.Name), kong.Description(p.About), kong.ConfigureHelp(kong.HelpOptions{Compact: true}),
		kong.PostBuild(func(k *kong.Kong) error { return nameVariables(k.Model.Node, "SDTW_") }),
		kong.Embed(new(programFlags)), kong.PostBuild(addExamples),
		kong.NamedMapper("secret", kong.MapperFunc(decodeSecret)))...)
}

// Console is a command's standard streams. Results go to Out, and all else to Err.
type Console struct {
	In       io.Reader
	Out, Err io.Writer
}

// Note writes one line to Err. It may quote ids, so control characters are escaped.
func (c *Console) Note(format string, args ...any) {
	_, _ = fmt.Fprintln(c.Err, report.Printable(fmt.Sprintf(format, args...))) // nowhere left to report to
}

func (c *Console) log(level slog.Level) *slog.Logger {
	return slog.New(slog.NewTextHandler(c.Err, &slog.HandlerOptions{Level: level}))
}

func isTerminal(w io.Writer) bool {
	f, ok := w.(*os.File)
	return ok && term.IsTerminal(int(f.Fd()))
}
