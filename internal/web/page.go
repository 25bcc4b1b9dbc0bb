package web

import (
	"context"
	"embed"
	"html/template"
	"io/fs"
	"net/http"
	"path"

	"github.com/sdtw/sdtw/internal/defaults"
	"github.com/sdtw/sdtw/internal/sample"
	"github.com/sdtw/sdtw/internal/stored"
)

//go:embed static
var static embed.FS

//go:embed page.html
var pageHTML string

// mediaTypes do not depend on the system's table, in which Windows may call a script text.
var mediaTypes = map[string]string{".js": "text/javascript; charset=utf-8", ".css": "text/css; charset=utf-8", ".svg": "image/svg+xml"}

// handleAssets serves the page's own files. They hold no data, and so need no token.
func (s *server) handleAssets(mux *http.ServeMux) {
	// The template and the folder are part of the program, so neither can fail.
	page := template.Must(template.New("page").Parse(pageHTML))
	mux.HandleFunc("GET /{$}", func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Content-Type", "text/html; charset=utf-8")
		_ = page.Execute(w, map[string]bool{"Token": s.WebToken != "", "Prometheus": s.Query != nil, "Temporary": s.Temporary}) // the caller has gone
	})
	names, _ := fs.Glob(static, "static/*")
	for _, name := range names {
		mux.HandleFunc("GET /"+name, func(w http.ResponseWriter, r *http.Request) {
			w.Header().Set("Content-Type", mediaTypes[path.Ext(name)])
			http.ServeFileFS(w, r, static, name)
		})
	}
}

func (s *server) pageRoutes() []route {
	return []route{
		{"GET /page/setup", http.StatusOK, asJSON(s.setup), nil},
		{"GET /page/collections", http.StatusOK, asJSON(s.collections), nil},
		{"POST /page/upload", http.StatusOK, asJSON(s.upload), []string{"name", "flags"}},
		{"POST /page/open", http.StatusOK, asJSON(s.open), nil},
		{"POST /page/lines", http.StatusOK, onSet(s, s.lines), nil},
		{"POST /page/find", http.StatusOK, onSet(s, s.findSelection), nil},
		{"POST /page/related", http.StatusOK, onSet(s, s.relateSelection), nil},
		{"POST /page/explain", http.StatusOK, onSet(s, s.explainMatch), nil},
		{"POST /page/watch", http.StatusOK, onSet(s, s.watchSelection), nil},
		{"POST /page/replay", http.StatusOK, onSet(s, s.replay), nil},
		{"GET /page/detections", http.StatusOK, asJSON(s.latestDetections), nil},
		{"GET /page/detections/{id}", http.StatusOK, asJSON(s.explainDetection), nil},
	}
}

// onSet is for a request about the series of one source.
func onSet[In, Out any](s *server, handle func(context.Context, *set, *In) (Out, error)) handler {
	return asJSON(func(ctx context.Context, r request) (none Out, err error) {
		in, err := decode[struct {
			Source source `json:"source"`
			Ask    In     `json:"ask"`
		}](s, r.body)
		if err != nil {
			return none, err
		}
		set, err := s.set(ctx, in.Source, false)
		if err != nil {
			return none, err
		}
		return handle(ctx, set, &in.Ask)
	})
}

type setup struct {
	Files           []string `json:"files"`
	PrometheusFlags []string `json:"prometheusFlags"`
	DeploymentFlags []string `json:"deploymentFlags"`
	CounterFlags    []string `json:"counterFlags"`
	MaxGap          int      `json:"maxGap"`
	Closed          bool     `json:"closed"`
}

func (s *server) setup(context.Context, request) (setup, error) {
	answer := setup{PrometheusFlags: s.PrometheusFlags, DeploymentFlags: s.DeploymentFlags, MaxGap: s.MaxGap, Closed: s.Closed}
	var usual sample.CounterNames
	if err := defaults.Fill(&usual); err != nil {
		return answer, err
	}
	if c := s.Counters; c != usual {
		answer.CounterFlags = []string{"--counters=" + c.Counters, "--more-counters=" + c.MoreCounters, "--gauges=" + c.Gauges}
	}
	for _, f := range s.Files {
		answer.Files = append(answer.Files, f.Name)
	}
	return answer, nil
}

func (s *server) collections(ctx context.Context, _ request) (map[string]int, error) {
	return stored.Collections(ctx, s.Store)
}
