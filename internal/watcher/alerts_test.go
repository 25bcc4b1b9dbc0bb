//go:build unix

package watcher_test

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"

	"github.com/go-json-experiment/json"

	"github.com/sdtw/sdtw/internal/testutil/bustest"
	"github.com/sdtw/sdtw/internal/testutil/rig"
	"github.com/sdtw/sdtw/messages"
)

// report stores a detection as a partition would.
func (d deployment) report(found messages.Detection) {
	found.Format, found.Pattern, found.Name = 1, "leak", "memory"
	body, err := json.Marshal(found)
	bustest.Must(d.t, err)
	d.publish(d.Prefix.Detections(), string(body))
}

const ruleConfig = `
global: {scrape_interval: 200ms, evaluation_interval: 200ms}
scrape_configs: [{job_name: sdtw, honor_labels: true, static_configs: [{targets: [%q]}]}]
rule_files: [%q]
`

const rule = `
groups:
  - name: sdtw
    rules:
      - alert: ShapeDetected
        expr: sdtw_alert
        annotations:
          summary: '{{ $labels.metric }} on {{ or $labels.instance $labels.host }} looks like {{ $labels.pattern }}'
`

func TestTheRuleAndTheWatcherGiveAnAlertTheSameLabels(t *testing.T) {
	t.Parallel()
	server, metrics, promAddress, amAddress := bustest.Server(t, 0), rig.Address(t), rig.Address(t), rig.Address(t)
	next := startAlertmanager(t, amAddress)
	startPrometheus(t, promAddress, fmt.Sprintf(ruleConfig, metrics, write(t, "rules.yml", []byte(rule))))
	rig.Start(t, "watcher", "--nats", server.URL(), "--http", metrics, "--alertmanager", "http://"+amAddress, "--partitions=1").Ready()
	d := connect(t, server.URL())
	hosts := map[string]messages.Detection{
		"web:9100": {Series: `memory{instance="web:9100",job="node"}`, Labels: map[string]string{"instance": "web:9100", "job": "node"}},
		"db-1":     {Series: `memory{host="db-1"}`, Labels: map[string]string{"host": "db-1"}},
		"db-2":     {Series: `memory{host="db-2"}`, Labels: map[string]string{"host": "db-2"}, Provisional: true},
	}
	direct := map[string]notice{}
	for host, found := range hosts {
		d.report(found)
		direct[host] = next()
	}
	var ruled struct {
		Data struct {
			Alerts []notice `json:"alerts"`
		} `json:"data"`
	}
	rig.Await(t, "the rule fires for every host", func() bool {
		return json.Unmarshal([]byte(get("http://"+promAddress+"/api/v1/alerts")), &ruled) == nil && len(ruled.Data.Alerts) == len(hosts)
	})
	for host, sent := range direct {
		namesHost := func(n notice) bool { return strings.Contains(n.Annotations["summary"], host) }
		i := slices.IndexFunc(ruled.Data.Alerts, namesHost)
		if i < 0 || !namesHost(sent) || !maps.Equal(ruled.Data.Alerts[i].Labels, sent.Labels) {
			t.Errorf("%s: the watcher sent %+v, and the rule gave %+v", host, sent, ruled.Data.Alerts)
		}
	}
}

func TestAProvisionalAlertEndsWhenConfirmedOrElseByItself(t *testing.T) {
	t.Parallel()
	d, address := deploy(t), rig.Address(t)
	next := startAlertmanager(t, address)
	// expect takes notices in any order, each as its status, its mark and its score.
	expect := func(want ...string) {
		t.Helper()
		var got []string
		for range want {
			n := next()
			got = append(got, n.Status+","+n.Labels["provisional"]+","+n.Annotations["score"])
		}
		slices.Sort(got)
		if !slices.Equal(got, want) {
			t.Fatalf("got %q, want %q", got, want)
		}
	}
	early := messages.Detection{Start: minute(0), End: minute(6), Distance: 1, Score: new(0.9), Provisional: true}
	w := d.watch("--alertmanager", "http://"+address, "--alert-for=1h")
	d.report(early)
	expect("firing,true,0.9")
	d.report(messages.Detection{Start: minute(1), End: minute(10), Distance: 2})
	expect("firing,,", "resolved,true,0.9")

	// A new lead reads both detections again, and shows only the confirmed one.
	w.stop()
	w = d.watch("--alert-for=1h")
	w.await(2, "sdtw_alert")
	w.stop()

	d = deploy(t)
	d.watch("--alertmanager", "http://"+address, "--alert-for=5s").await(1, "sdtw_watcher_lead")
	early.Labels = map[string]string{"host": "b"}
	d.report(early)
	expect("firing,true,0.9")
	expect("resolved,true,0.9")
}
