package server

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"path/filepath"
	"strings"
	"time"

	"github.com/lorebridge/lorebridge/core/internal/wire"
	"github.com/lorebridge/lorebridge/core/internal/wire/pb"
	"github.com/lorebridge/lorebridge/core/progress"
	"github.com/lorebridge/lorebridge/core/remote"
	"github.com/lorebridge/lorebridge/core/server/access"
	"github.com/lorebridge/lorebridge/core/storage"
)

type adminService struct{ pb.UnsafeAdminServiceServer }

func (adminService) Obliterate(ctx context.Context, request *pb.ObliterateRequest) (*pb.Nothing, error) {
	v, err := callerOf(ctx).enterPartition(ctx, namedRepository(ctx), access.Admin)
	if err != nil {
		return nil, err
	}
	address := wire.Address(request.GetAddress())
	if _, _, err := v.Stat(ctx, address); errors.Is(err, storage.ErrNotFound) && !errors.Is(err, storage.ErrObliterated) {
		return nil, err
	}
	_, err = v.obliterate(ctx, remote.Obliteration{Address: address})
	return &pb.Nothing{}, err
}

func (s bulkService) Care(request *pb.CareRequest, stream pb.BulkService_CareServer) error {
	var lastSent time.Time
	ctx := progress.With(stream.Context(), func(e progress.Event) {
		if time.Since(lastSent) > progressInterval {
			lastSent = time.Now()
			_ = stream.Send(&pb.CareReply{Phase: e.Phase, Done: e.Done, Total: e.Total}) // The result's send reports it.
		}
	})
	v, err := enter(ctx, access.Read)
	if err != nil {
		return err
	}
	task, isKnown := map[string]func(context.Context, []byte) (any, error){
		wire.TaskObliterate: careTask(v.obliterate), wire.TaskCollect: careTask(v.collect), wire.TaskVerify: careTask(v.verifyAll),
		wire.TaskSize: careTask(v.size), wire.TaskFork: careTask(v.fork),
	}[request.GetTask()]
	if !isKnown {
		return fmt.Errorf("%w: this server has no task %q", storage.ErrUnsupported, request.GetTask())
	}
	result, err := task(ctx, request.GetArgument())
	if err != nil {
		return err
	}
	encoded, err := json.Marshal(result)
	return cmp.Or(err, stream.Send(&pb.CareReply{Result: encoded}))
}

func careTask[Argument, Result any](run func(context.Context, Argument) (Result, error)) func(context.Context, []byte) (any, error) {
	return func(ctx context.Context, encoded []byte) (any, error) {
		var argument Argument
		if err := json.Unmarshal(encoded, &argument); err != nil {
			return nil, invalidf("%v", err)
		}
		return run(ctx, argument)
	}
}

// obliterate goes on if the client leaves, but not if the server stops: the next start finishes it.
func (v *visit) obliterate(ctx context.Context, what remote.Obliteration) (done remote.Obliterated, err error) {
	if err := v.require(access.Admin); err != nil {
		return done, err
	}
	s := v.caller.server
	if done, err = v.Obliterate(progress.With(s.closing, progress.From(ctx)), what); err != nil || what.DryRun {
		return done, err
	}
	s.config.Log.InfoContext(ctx, "obliterated", "repository", v.name, "user", v.caller.Name, "address", what.Address, "versions", done.Versions)
	id := v.ID()
	s.events.publish(id, &pb.Event{What: &pb.Event_Obliterated{Obliterated: &pb.ContentObliterated{Address: wire.AddressMessage(what.Address), Repository: id[:]}}})
	return done, nil
}

func (v *visit) collect(ctx context.Context, options remote.Collection) (collected remote.Collected, err error) {
	if err := v.require(access.Admin); err != nil {
		return collected, err
	}
	if (options.Repack || options.DropDamaged) && !v.caller.Admin {
		return collected, fmt.Errorf("%w: all repositories share the packs, so only an administrator of the server can repack them or give up damage", remote.ErrDenied)
	}
	if collected, err = v.Collect(ctx, options); err == nil && !options.DryRun {
		v.caller.server.config.Log.InfoContext(ctx, "collected", "repository", v.name, "user", v.caller.Name, "fragments", collected.Fragments, "freed", collected.Freed)
	}
	return collected, err
}

// verifyAll keeps the details of damage to the log, since they tell of the server's files.
func (v *visit) verifyAll(ctx context.Context, deep bool) (verified remote.Verified, err error) {
	if deep {
		err = v.require(access.Write)
	}
	if err == nil {
		verified, err = v.Verify(ctx, deep)
	}
	data := v.caller.server.config.Data
	for i, fault := range verified.Faults {
		v.caller.server.config.Log.ErrorContext(ctx, "damage", "repository", v.name, "error", fault.Problem)
		if strings.Contains(fault.Problem, filepath.Join(data, "packs")) {
			verified.Faults[i].Problem = fmt.Sprintf("fragment %s is damaged", fault.Address)
		}
	}
	return verified, err
}

func (v *visit) size(ctx context.Context, _ any) (remote.Size, error) {
	if err := v.require(access.Write); err != nil {
		return remote.Size{}, err
	}
	return v.Size(ctx)
}

func (v *visit) fork(ctx context.Context, name string) (remote.Listed, error) {
	c := v.caller
	if err := c.mayCreate(name); err != nil {
		return remote.Listed{}, err
	}
	fork, err := v.Fork(ctx, name, c.Name)
	if errors.Is(err, remote.ErrExists) {
		err = fmt.Errorf("%w with the name %s", err, name)
	}
	if err != nil {
		return remote.Listed{}, err
	}
	c.server.config.Log.InfoContext(ctx, "repository forked", "repository", name, "source", v.name, "user", c.Name)
	return remote.Listed{ID: fork.ID(), Name: name}, nil
}
