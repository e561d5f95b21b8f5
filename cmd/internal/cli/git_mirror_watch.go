package cli

import (
	"net"
	"os"
	"slices"
	"time"

	"github.com/urfave/cli/v2"

	"github.com/lorebridge/lorebridge/bridge/mirror"
	"github.com/lorebridge/lorebridge/cmd/internal/program"
	"github.com/lorebridge/lorebridge/cmd/internal/terminal"
)

const webhookSecretVariable = "LORE_WEBHOOK_SECRET"

func checkWatchFlags(c *cli.Context) error {
	_, _, badAddress := net.SplitHostPort(c.String("listen"))
	switch {
	case !c.Bool("watch") && (c.IsSet("interval") || c.IsSet("listen")):
		return program.UsageError(c, "--interval and --listen need --watch")
	case c.Bool("watch") && c.Bool("dry-run"):
		return program.UsageError(c, "--dry-run previews one pass, so it cannot go with --watch")
	case c.Duration("interval") <= 0:
		return program.UsageError(c, "--interval takes a time above zero, such as 30s")
	case c.IsSet("listen") && badAddress != nil:
		return program.UsageError(c, "--listen takes HOST:PORT, such as 127.0.0.1:8090, not %q", c.String("listen"))
	}
	return nil
}

func (p pair) watch() (err error) {
	log := &watchLog{pair: p, isNews: true}
	options := mirror.WatchOptions{Interval: p.c.Duration("interval"), Secret: os.Getenv(webhookSecretVariable), Passed: log.passed}
	if p.c.IsSet("listen") {
		if options.Listener, err = net.Listen("tcp", p.c.String("listen")); err != nil {
			return &terminal.Failure{Code: terminal.ExitFailure, Message: err.Error(), Hint: "Give --listen an address of this machine with a free port."}
		}
	}
	options.Started = func() {
		data := fields{"git": p.shown(mirror.Git), "lore": p.shown(mirror.Lore), "intervalSeconds": options.Interval.Seconds()}
		p.out.Summary("Watching %s and %s every %s. Ctrl-C stops.", data["git"], data["lore"], options.Interval)
		if options.Listener != nil {
			data["address"] = options.Listener.Addr().String()
			p.out.Summary("Health is at http://%[1]s/health, and the webhook at http://%[1]s/webhook.", data["address"])
		}
		p.out.Event("gitMirrorWatch", data)
	}
	return p.explain(p.Watch(p.c.Context, options))
}

// watchLog reports only the passes that bring news.
type watchLog struct {
	pair
	last mirror.Result
	// isNews says that the next pass that ends well is worth a line even if it does nothing.
	isNews bool
}

func (l *watchLog) passed(result mirror.Result, err error, next time.Duration) {
	news := slices.DeleteFunc(slices.Clone(result.Refs), func(o mirror.Outcome) bool {
		return !o.Status.IsCopied() && slices.Contains(l.last.Refs, o)
	})
	if l.reportRefs(result, news); err != nil {
		failure := terminal.Explain(l.c.Context, l.explain(err))
		l.out.Event("gitMirrorFailure", fields{"message": failure.Message, "errorCode": failure.Code, "retrySeconds": next.Seconds()})
		if !l.out.Globals().JSON {
			l.out.Warn("%s; trying again in %s", failure.Message, terminal.Duration(next))
		}
		l.isNews = true
		return
	}
	if l.isNews || len(news) > 0 || result.CutOver != l.last.CutOver || len(result.Unsettled()) != len(l.last.Unsettled()) ||
		result.ToLore.LFS.Objects+result.ToGit.LFS.Objects > 0 {
		l.summarize(result)
	}
	l.last, l.isNews = result, false
}
