// Package daemon is what sdtw's four programs share: the command line and its
// variables, signals, the connection to NATS, logs, health checks and metrics. It
// imports no service, so that each worker links only its own.
package daemon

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
	"slices"
	"strings"
	"syscall"

	"github.com/alecthomas/kong"

	"github.com/sdtw/sdtw/internal/defaults"
	"github.com/sdtw/sdtw/internal/labels"
)

// Program is a command line to run.
type Program struct {
	Name, About string
	// Flags points to the struct that kong fills. It, or each of its commands, has a method
	//
	//	Run(context.Context, *Console) error
	Flags any
	// Options add to the parser's.
	Options []kong.Option
	// Example is a command line for the help. A command gives its own in the tag example.
	Example string
	// Complete, unless nil, prints what the last of some words could become.
	Complete func(out io.Writer, program *kong.Node, words []string)
}

// completeCommand is what a shell's script calls, with the words typed so far.
const completeCommand = "__complete"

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

// Misuse is the error for a wrong command line, which has an exit status of its own.
func Misuse(format string, args ...any) error { return misuseError{fmt.Errorf(format, args...)} }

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
	}
	helped := false
	parser, err := p.Parser(kong.Writers(console.Out, console.Err), kong.Exit(func(int) { helped = true }),
		kong.BindTo(ctx, (*context.Context)(nil)), kong.Bind(console))
	if err != nil {
		console.Note("%s: %v", p.Name, err)
		return exitFailure
	}
	if len(args) == 0 && len(parser.Model.Children) > 0 {
		p.Run(ctx, []string{"--help"}, &Console{Out: console.Err, Err: console.Err})
		return exitMisuse
	}
	if len(args) > 0 && args[0] == completeCommand && p.Complete != nil {
		p.Complete(console.Out, parser.Model.Node, args[1:])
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

// Parser returns the grammar that Run uses.
func (p Program) Parser(options ...kong.Option) (*kong.Kong, error) {
	return kong.New(p.Flags, slices.Concat(options, p.Options, []kong.Option{
		kong.Name(p.Name), kong.Description(p.About), kong.ConfigureHelp(kong.HelpOptions{Compact: true}),
		kong.PostBuild(func(k *kong.Kong) error { return nameVariables(k.Model.Node, "SDTW_") }),
		kong.Embed(new(programFlags)), kong.PostBuild(p.addExamples), defaults.Secrets,
	})...)
}

// Console is a command's standard streams. Results go to Out, and all else to Err.
type Console struct {
	In       io.Reader
	Out, Err io.Writer
}

// Note writes one line to Err. It may quote ids, so control characters are escaped.
func (c *Console) Note(format string, args ...any) {
	_, _ = fmt.Fprintln(c.Err, labels.Printable(fmt.Sprintf(format, args...))) // nowhere left to report to
}

// Log returns a log on Err.
func (c *Console) Log(level slog.Level) *slog.Logger {
	return slog.New(slog.NewTextHandler(c.Err, &slog.HandlerOptions{Level: level}))
}
