package cli

import (
	"log/slog"
	"net/url"
	"os"
	"time"

	"github.com/sdtw/sdtw/internal/bus/embedded"
	"github.com/sdtw/sdtw/internal/daemon"
	"github.com/sdtw/sdtw/internal/watcher/alert"
	"github.com/sdtw/sdtw/internal/web"
)

// serveWebFlags add the page to `sdtw serve`.
type serveWebFlags struct {
	Page web.Options `group:"Web" embed:""`

	Prometheus       string        `group:"Web" placeholder:"URL" help:"The server that the page may query."`
	PrometheusToken  string        `group:"Web" placeholder:"TOKEN" type:"secret" help:"A bearer token for that server."`
	PrometheusHeader []string      `group:"Web" placeholder:"'NAME: VALUE'" sep:"none" help:"A header for that server. May be repeated."`
	PrometheusStep   time.Duration `group:"Web" placeholder:"D" help:"The step of the page's queries. The default is 1m, and finer for a range under 45 minutes."`
}

// servedPage holds its address from before the services start, so that their alerts can link to it.
// Without --web it has no listener, and does nothing.
type servedPage struct {
	listener *web.Listener
	config   web.Config
	stop     func()
}

func (c *serveCmd) listenForPage() (*servedPage, error) {
	if o := c.Page; o.Web == "" {
		// The variable may be meant for other commands.
		if o.WebToken+o.WebCert+o.WebKey != "" || len(o.WebHost)+len(c.PrometheusHeader) > 0 || c.PrometheusStep != 0 || c.Prometheus != os.Getenv("SDTW_PROMETHEUS") {
			return nil, daemon.Misuse("the flags of the page need --web")
		}
		return new(servedPage), nil
	}
	if err := c.Page.Check(); err != nil {
		return nil, daemon.Misuse("%w", err)
	}
	p := &servedPage{config: web.Config{
		Limits: c.Matcher.Limits, RequestLimits: c.Matcher.RequestLimits, Temporary: c.Data == "",
		Counters: c.Watching.CounterNames, MaxGap: c.Watching.MaxGap, MaxAhead: c.Watching.MaxAhead,
	}}
	input := inputFlags{Prometheus: c.Prometheus, PrometheusToken: c.PrometheusToken, PrometheusHeader: c.PrometheusHeader, PrometheusStep: c.PrometheusStep}
	err := input.addPrometheus(&p.config)
	if err != nil {
		return nil, err
	}
	if public, err := url.Parse(string(c.Watching.WebURL)); err == nil {
		c.Page.WebHost = append(c.Page.WebHost, public.Host)
	}
	if p.listener, err = c.Page.Listen(); err != nil {
		return nil, err
	}
	if address, general := p.listener.URL(); general && c.Watching.WebURL == "" {
		c.Watching.WebURL = alert.Page(address)
	}
	return p, nil
}

func (p *servedPage) start(server *embedded.Server, where daemon.DeploymentFlags, log *slog.Logger) (err error) {
	if p.listener == nil {
		return nil
	}
	if p.config.Store, err = connectPage(server, where, log); err != nil {
		return err
	}
	p.config.DeploymentFlags = deploymentArguments(server.URL(), where)
	if p.stop, err = p.listener.Serve(p.config); err != nil {
		return err
	}
	address, _ := p.listener.URL()
	log.Info("serving the page and the HTTP API", "url", address)
	return nil
}

// close may be called at any stage, and again.
func (p *servedPage) close() {
	if p.stop != nil {
		p.stop()
	}
	if p.config.Store != nil {
		p.config.Store.Conn.Close()
	}
	if p.listener != nil {
		_ = p.listener.Close() // its server may have closed it
	}
}
