package gitserver

import (
	"cmp"
	"context"
	"errors"
	"io"
	"time"

	"github.com/lorebridge/lorebridge/remote-helper/internal/packcache"
	"github.com/lorebridge/lorebridge/remote-helper/internal/pktline"
	"github.com/lorebridge/lorebridge/remote-helper/internal/replica"
)

// What the pack cache did for a request.
const (
	cacheHit  = "hit"
	cacheMiss = "miss"
	cacheOff  = "off"
)

var errRebuilding = refusal{errors.New("the server's Git replica was damaged, and is being made anew; try again")}

// answer replies to one stateless request.
func (x *exchange) answer(ctx context.Context, request *fetchRequest, out io.Writer) error {
	view, err := x.view(ctx)
	switch {
	case err != nil:
		return err
	case request.command == "ls-refs":
		return x.say(func(w *pktline.Writer) { listRefs(w, view, request.arguments) })
	case request.command != "fetch":
		return malformedf("there is no command %q", request.command)
	}
	build := func(ctx context.Context, out io.Writer) error {
		sink := &watched{out: out}
		err := view.Repository.AnswerFetch(ctx, request.version, request.encode(), sink)
		return cmp.Or(sink.err, x.blame(ctx, view, sink, err))
	}
	began, outcome, sent := time.Now(), cacheOff, &watched{out: out}
	cached := x.cached(packcache.Key{Repository: x.session.ID(), Request: request.sum(view)}, build)
	if cached != nil {
		defer cached.Close()
		if outcome = cacheMiss; cached.Hit {
			outcome = cacheHit
		}
	}
	if x.onCache != nil {
		x.onCache(outcome)
	}
	if cached != nil {
		_, err = cached.Send(ctx, sent)
	} else {
		err = build(ctx, sent)
	}
	x.log.InfoContext(ctx, "git fetch", "cache", outcome, "bytes", sent.bytes, "complete", err == nil, "took", time.Since(began))
	return err
}

// cached returns nil if the answer must go straight to the client.
func (x *exchange) cached(key packcache.Key, build packcache.Build) *packcache.Answer {
	if x.PackCache == 0 {
		return nil
	}
	answer, err := x.packs.Get(key, build)
	if err != nil {
		x.log.Warn("cannot use the pack cache", "error", err)
	}
	return answer
}

// blame finds out why upload-pack failed. Unless that was damage, it was the request.
func (x *exchange) blame(ctx context.Context, view *replica.View, sink *watched, err error) error {
	switch {
	case err == nil || sink.err != nil || ctx.Err() != nil:
		return err
	case view.Examine():
		return errRebuilding
	}
	x.log.WarnContext(ctx, "Git refused a fetch", "error", err)
	return refusal{err}
}

// watched counts what is written, and keeps the failure that Git would see only as a closed pipe.
type watched struct {
	out   io.Writer
	bytes int64
	err   error
}

func (w *watched) Write(data []byte) (n int, err error) {
	n, w.err = w.out.Write(data)
	w.bytes += int64(n)
	return n, w.err
}
