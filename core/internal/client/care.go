package client

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"

	"github.com/lorebridge/lorebridge/core/internal/reach"
	"github.com/lorebridge/lorebridge/core/internal/wire"
	"github.com/lorebridge/lorebridge/core/internal/wire/pb"
	meter "github.com/lorebridge/lorebridge/core/progress"
	"github.com/lorebridge/lorebridge/core/remote"
	"github.com/lorebridge/lorebridge/core/storage"
)

var _ remote.Keeper = opened{}

// care has the server run a task on a repository.
func care[Result any](ctx context.Context, s *Server, repository storage.ID, task string, argument any) (result Result, err error) {
	if !s.hasBulk() {
		return result, fmt.Errorf("%w: this takes a Lorebridge server, which %s is not", storage.ErrUnsupported, s.location.Origin())
	}
	request, report := &pb.CareRequest{Task: task}, meter.From(ctx)
	if request.Argument, err = json.Marshal(argument); err != nil {
		return result, err
	}
	err = s.revisions.retry(ctx, func() error {
		return each(naming(ctx, repository), pb.NewBulkServiceClient(s.revisions).Care, request, func(reply *pb.CareReply) error {
			if len(reply.GetResult()) > 0 {
				return json.Unmarshal(reply.GetResult(), &result)
			}
			if report != nil {
				report(meter.Event{Phase: reply.GetPhase(), Done: reply.GetDone(), Total: reply.GetTotal()})
			}
			return nil
		})
	})
	return result, err
}

// Fork forks the repository that the location names, and returns the new one's location.
func (s *Server) Fork(ctx context.Context, name string) (location string, fork remote.Listed, err error) {
	if err := remote.CheckRepositoryName(name); err != nil {
		return "", fork, err
	}
	reply, _, err := s.find(ctx)
	if err == nil {
		fork, err = care[remote.Listed](ctx, s, wire.ID(reply.GetRepository().GetId()), wire.TaskFork, name)
	}
	return s.location.Origin() + "/" + name, fork, err
}

func (o opened) Collect(ctx context.Context, options remote.Collection) (remote.Collected, error) {
	return care[remote.Collected](ctx, o.r.server, o.r.id, wire.TaskCollect, options)
}

func (o opened) Size(ctx context.Context) (remote.Size, error) {
	return care[remote.Size](ctx, o.r.server, o.r.id, wire.TaskSize, nil)
}

// Verify reads through the network where the server cannot do it by itself.
func (o opened) Verify(ctx context.Context, deep bool) (remote.Verified, error) {
	if o.r.bulk != nil {
		return care[remote.Verified](ctx, o.r.server, o.r.id, wire.TaskVerify, deep)
	}
	snapshot, err := o.Snapshot(ctx)
	if err != nil {
		return remote.Verified{}, err
	}
	return reach.Verify(ctx, o, snapshot, deep, meter.From(ctx))
}

// Mend does not ask first whether the server has the fragment, as a put may.
func (o opened) Mend(ctx context.Context, fragment storage.Fragment, context storage.ID) error {
	address := storage.Address{Hash: fragment.Hash(), Context: context}
	header, payload := fragment.Encode()
	return o.r.request(ctx, address, func() error { return o.r.transport.put(ctx, address, header, payload) })
}

func (o opened) Obliterate(ctx context.Context, what remote.Obliteration) (done remote.Obliterated, err error) {
	if err := o.Flush(ctx); err != nil {
		return done, err
	}
	if o.r.bulk != nil {
		done, err = care[remote.Obliterated](ctx, o.r.server, o.r.id, wire.TaskObliterate, what)
	} else {
		done, err = o.obliterateInSteps(ctx, what)
	}
	if what.DryRun {
		return done, err
	}
	return done, errors.Join(err, o.r.forgetContent())
}

// forgetContent drops all that the connection has kept of what it sent and received.
func (r *repository) forgetContent() error {
	r.downloads.streamed.Clear()
	return r.spool.empty(false)
}
