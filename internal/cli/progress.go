package cli

import (
	"time"

	"github.com/schollz/progressbar/v3"

	"github.com/sdtw/sdtw/internal/daemon"
)

// progress is a bar on standard error, if that is a terminal. Its errors are
// dropped: they are those of writing there.
type progress struct {
	bar *progressbar.ProgressBar
	// shared says that results go to the terminal too.
	shared bool
}

func newProgress(console *daemon.Console, total int) progress {
	if !isTerminal(console.Err) {
		return progress{}
	}
	p := progress{shared: isTerminal(console.Out)}
	throttle := 100 * time.Millisecond
	if p.shared {
		throttle = 0 // it is wiped for every result, and must come back
	}
	p.bar = progressbar.NewOptions(total,
		progressbar.OptionSetWriter(console.Err), progressbar.OptionThrottle(throttle),
		progressbar.OptionSetRenderBlankState(true), progressbar.OptionShowCount(), progressbar.OptionClearOnFinish())
	return p
}

func (p progress) add(work int) {
	if p.bar != nil {
		_ = p.bar.Add(work)
	}
}

// makeRoom wipes the bar if the results that follow would run into it.
func (p progress) makeRoom() {
	if p.shared {
		p.hide()
	}
}

func (p progress) hide() {
	if p.bar != nil {
		_ = p.bar.Clear()
	}
}
