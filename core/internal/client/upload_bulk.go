package client

import (
	"context"
	"errors"
	"io"
	"slices"

	"github.com/lorebridge/lorebridge/core/internal/packed"
	"github.com/lorebridge/lorebridge/core/internal/wire/pb"
	"github.com/lorebridge/lorebridge/core/storage"
)

// sendInBulk streams the batches in flight, in order, until none is left. After a lost
// connection it starts again from the oldest.
func (r *repository) sendInBulk(ctx context.Context) {
	if err := r.server.storage.retry(ctx, func() error { return r.stream(ctx) }); err != nil {
		r.uploads.settle(nil, err)
	}
}

// stream is one attempt of sendInBulk.
func (r *repository) stream(ctx context.Context) error {
	ctx, cancel := context.WithCancelCause(ctx)
	stream, err := r.bulk.Upload(ctx)
	if err != nil {
		cancel(err)
		return err
	}
	u, sent := &r.uploads, make(chan struct{})
	go func() {
		defer close(sent)
		for b := u.after(ctx, nil); b != nil; b = u.after(ctx, b) {
			if err := sendBatch(ctx, stream, b); err != nil {
				cancel(err)
			}
		}
	}()
	defer func() {
		u.mu.Lock()
		cancel(nil)
		u.changed.Broadcast()
		u.mu.Unlock()
		<-sent
	}()
	for answered := false; ; answered = true {
		b := u.oldest(cancel)
		if b == nil {
			return nil
		}
		reply, err := stream.Recv()
		if errors.Is(err, io.EOF) {
			err = r.server.storage.unreachable("it ended an upload")
		}
		if err == nil {
			err = r.resend(ctx, b, reply.GetUnstored())
		}
		if err != nil && answered {
			return progress{err}
		} else if err != nil {
			return err
		}
		u.settle(b, nil)
	}
}

// oldest returns the first batch in flight. If there is none it ends the stream, and the
// next batch starts another.
func (u *uploads) oldest(end context.CancelCauseFunc) *batch {
	u.mu.Lock()
	defer u.mu.Unlock()
	if u.streaming = len(u.inFlight) > 0; !u.streaming {
		end(nil)
		return nil
	}
	return u.inFlight[0]
}

// after waits for the batch that follows one, or for the first. It returns nil once the
// context has ended.
func (u *uploads) after(ctx context.Context, last *batch) *batch {
	u.mu.Lock()
	defer u.mu.Unlock()
	for ; ctx.Err() == nil; u.changed.Wait() {
		// If the last is no longer in flight, nor is any before it.
		if next := slices.Index(u.inFlight, last) + 1; next < len(u.inFlight) {
			return u.inFlight[next]
		}
	}
	return nil
}

func sendBatch(ctx context.Context, stream pb.BulkService_UploadClient, b *batch) error {
	needed, err := b.asked.wait(ctx)
	if err != nil {
		return err
	}
	data := make([]byte, 0, b.bytes+len(needed)*2*storage.AddressSize)
	for _, f := range needed {
		data = f.Append(data)
	}
	_ = stream.Send(&pb.Fragments{Fragments: data}) // If it fails, so does the receiving, which says why.
	return nil
}

// resend dispatches, whole, the fragments of a batch whose bases the server lacks.
func (r *repository) resend(ctx context.Context, b *batch, unstored []uint32) error {
	sent, err := b.asked.wait(ctx)
	if err != nil {
		return err
	}
	for _, place := range unstored {
		if int(place) >= len(sent) || sent[place].Kind == packed.Whole {
			return storage.Corruptf("the server asks again for a fragment that was sent whole, or not at all")
		}
		f, err := r.whole(ctx, b, sent[place].Address)
		if err != nil {
			return err
		}
		r.uploads.mu.Lock()
		// With no size the batch is not asked about, which could make it a link again.
		r.dispatch(&batch{fragments: []packed.Fragment{f}})
		r.uploads.mu.Unlock()
	}
	return nil
}
