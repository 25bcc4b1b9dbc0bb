//go:build unix

package fault

import (
	"context"
	"slices"
	"testing"
	"time"

	"github.com/sdtw/sdtw/internal/store"
	"github.com/sdtw/sdtw/internal/testutil/rig"
	"github.com/sdtw/sdtw/messages"
)

// A node that is cut off goes on giving its own state of a stream, after the others have elected a new leader.
func TestMatcherOnACutOffLeaderGivesNoStaleAnswer(t *testing.T) {
	t.Parallel()
	d := newDeployment(t)
	for _, worker := range d.workers {
		worker.Kill()
	}
	leader := d.info(store.Features).Cluster.Leader
	i := slices.IndexFunc(d.servers, func(v *victim) bool { return v.name == leader })
	minority, majority := d.users[i], d.users[(i+1)%len(d.users)]
	minority.worker("matcher", "--replicas=3").Ready()
	majority.worker("extractor", "--replicas=3").Ready()
	put := func() (revision uint64) {
		rig.Await(t, "the series is stored", func() bool {
			ctx, cancel := context.WithTimeout(t.Context(), time.Second)
			defer cancel()
			sent, err := majority.client.Send(ctx, messages.Series{ID: "a", Data: messages.NewData(walk(short))})
			for ; err == nil && revision < sent[0]; time.Sleep(10 * time.Millisecond) {
				revision, err = majority.Revision(ctx, "", "a")
			}
			return err == nil
		})
		return revision
	}
	ask := func(patience time.Duration) (*messages.Result, error) {
		ctx, cancel := context.WithTimeout(t.Context(), patience)
		defer cancel()
		return minority.client.Compare(ctx, messages.Compare{Query: messages.Ref{ID: "a"}})
	}
	answers := func(revision uint64) {
		rig.Await(t, "the matcher answers", func() bool {
			result, err := ask(callTimeout)
			if err == nil && result.QueryRevision < revision {
				t.Fatalf("it used revision %d after %d was stored", result.QueryRevision, revision)
			}
			return err == nil
		})
	}
	answers(put())

	event{victim: d.servers[i], kind: cut}.apply()
	revision := put()
	if result, err := ask(3 * time.Second); err == nil && result.QueryRevision < revision {
		t.Errorf("cut off, it used revision %d after %d was stored", result.QueryRevision, revision)
	}
	event{victim: d.servers[i], kind: cut, ends: true}.apply()
	answers(revision)
}
