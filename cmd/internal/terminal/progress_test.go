package terminal

import (
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/lorebridge/lorebridge/core/progress"
)

// work does an item of 1 MiB each second, on a clock that is not real.
func work(p *Progress, total, done int64) {
	for n := range done + 1 {
		p.Report(progress.Event{Phase: "Working", Done: n, Total: total, Bytes: n << 20})
		time.Sleep(time.Second)
	}
}

func TestPlainLines(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var out strings.Builder
		p := NewProgress(&out)
		work(p, 12, 12)
		work(p, 1, 1)
		work(p, 0, 0)
		const want = "Working: 41% 5/12, 1.0 MiB/s, 7s left\n" +
			"Working: 83% 10/12, 1.0 MiB/s, 2s left\n" +
			"Working: 12/12, 12.0 MiB in 12.0s, done.\n" +
			"Working: 1/1, 1.0 MiB in 1.0s, done.\n"
		if out.String() != want {
			t.Errorf("got\n%swant\n%s", &out, want)
		}
	})
}

func TestPhaseWithoutContentCountsItems(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var out strings.Builder
		p := NewProgress(&out)
		for _, done := range []int64{0, 50, 100} {
			p.Report(progress.Event{Phase: "Counting", Done: done, Total: 100})
			time.Sleep(lineInterval)
		}
		if want := "Counting: 50% 50/100, 10/s, 5s left\nCounting: 100/100 in 10.0s, done.\n"; out.String() != want {
			t.Errorf("got\n%swant\n%s", &out, want)
		}
	})
}

func TestBarIsCurrentAndIsWiped(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var out strings.Builder
		p := &Progress{out: &out, useBar: true}
		work(p, 10, 4)
		frames := strings.Split(out.String(), "\r")
		if last := frames[len(frames)-1]; !strings.Contains(last, "Working: 4/10, 1.0 MiB/s, 6s left") || !strings.Contains(last, "40%") {
			t.Errorf("the bar shows %q", last)
		}
		out.Reset()
		p.Clear()
		if p.Clear(); out.String() != "\r\x1b[2K" {
			t.Errorf("clearing twice wrote %q", &out)
		}
	})
}

func TestEachPhaseIsDoneOnce(t *testing.T) {
	var shown strings.Builder
	report := progress.Func(NewProgress(&shown).Report)
	for range 2 {
		meter := report.Start("Pushing", 1)
		meter.Step()
		_, _ = meter.Write([]byte("late"))
	}
	if strings.Count(shown.String(), "done.") != 2 {
		t.Errorf("two phases showed:\n%s", &shown)
	}
}
