package cli

import (
	"runtime/debug"
	"strings"

	"github.com/alecthomas/kong"
)

// examples has a command line for each command's help. A test parses them.
var examples = map[string]string{
	"sdtw compare":         "sdtw compare metrics.csv --normalize z",
	"sdtw search":          "sdtw search incident.csv --in metrics.csv -k 3",
	"sdtw find":            "sdtw find cpu.csv --from 2026-01-31T14:00 --to 2026-01-31T15:30 --in history.csv",
	"sdtw eval":            "sdtw eval Trace_TRAIN.tsv --test Trace_TEST.tsv",
	"sdtw plot":            "sdtw plot metrics.csv --out pair.svg",
	"sdtw put":             "sdtw put metrics.csv --collection hosts",
	"sdtw ls":              "sdtw ls --collection hosts",
	"sdtw get":             "sdtw get web-1 --collection hosts -o csv",
	"sdtw rm":              "sdtw rm web-1 web-2 --collection hosts",
	"sdtw watch add":       "sdtw watch add incident.csv --normalize z --max-distance 3",
	"sdtw watch ls":        "sdtw watch ls",
	"sdtw watch rm":        "sdtw watch rm incident",
	"sdtw watch tail":      "sdtw watch tail -o json",
	"sdtw status":          "sdtw status --nats nats://127.0.0.1:4222",
	"sdtw rejected ls":     "sdtw rejected ls",
	"sdtw rejected replay": "sdtw rejected replay --all",
	"sdtw serve":           "sdtw serve --data data --http 127.0.0.1:8080",
	"sdtw completion":      "sdtw completion bash > ~/.local/share/bash-completion/completions/sdtw",
	"extractor":            "extractor --nats nats://127.0.0.1:4222",
	"matcher":              "matcher --nats nats://127.0.0.1:4222 --http 127.0.0.1:8081",
	"watcher":              "watcher --nats nats://127.0.0.1:4222 --http 127.0.0.1:8082",
}

func addExamples(k *kong.Kong) error {
	for _, node := range append(k.Model.Leaves(true), k.Model.Node) {
		if example, ok := examples[node.FullPath()]; ok {
			node.Detail = strings.TrimSpace(node.Detail + "\n\nExample:\n\n    " + example)
		}
	}
	return nil
}

// version is set by the script that builds the archives.
var version string

type versionFlag bool

// BeforeReset runs before any other flag is checked.
func (versionFlag) BeforeReset(k *kong.Kong) error {
	v := version
	if info, ok := debug.ReadBuildInfo(); ok && v == "" {
		v = info.Main.Version
	}
	_, err := k.Stdout.Write([]byte(k.Model.Name + " " + v + "\n"))
	k.Exit(0)
	return err
}

type programFlags struct {
	Version versionFlag `help:"Print the version."`
}
