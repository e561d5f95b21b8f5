package server

import (
	"context"
	"errors"
	"slices"

	"google.golang.org/grpc/codes"

	"github.com/lorebridge/lorebridge/core/internal/host"
	"github.com/lorebridge/lorebridge/core/internal/wire"
	"github.com/lorebridge/lorebridge/core/internal/wire/pb"
	"github.com/lorebridge/lorebridge/core/remote"
	"github.com/lorebridge/lorebridge/core/revision"
	"github.com/lorebridge/lorebridge/core/server/access"
	"github.com/lorebridge/lorebridge/core/storage"
)

type lockService struct {
	pb.UnsafeLockServiceServer
	*Server
}

// pathsOf reads a request's targets, which must share a branch. It goes by their paths,
// since a push could not be checked against a bare hash.
func pathsOf(request *pb.LockTargets) (branch storage.ID, paths []string, err error) {
	for i, target := range request.GetTargets() {
		if i > 0 && wire.ID(target.GetBranch()) != branch {
			return branch, nil, invalidf("the paths of one request must be on one branch")
		}
		branch, paths = wire.ID(target.GetBranch()), append(paths, target.GetPath())
	}
	return branch, paths, nil
}

func (s lockService) Lock(ctx context.Context, request *pb.LockTargets) (*pb.LockList, error) {
	v, err := enter(ctx, access.Write)
	if err != nil {
		return nil, err
	}
	return s.lock(ctx, v, v.caller.Name, request)
}

func (s lockService) AdminLock(ctx context.Context, request *pb.LockTargets) (*pb.LockList, error) {
	v, err := enter(ctx, access.Admin)
	if err != nil {
		return nil, err
	}
	if owner := request.GetOwner(); owner == "" || len(owner) > remote.MaxNameLength {
		return nil, invalidf("a lock needs an owner of at most %d bytes", remote.MaxNameLength)
	}
	return s.lock(ctx, v, request.GetOwner(), request)
}

func (lockService) lock(ctx context.Context, v *visit, owner string, request *pb.LockTargets) (*pb.LockList, error) {
	branch, paths, err := pathsOf(request)
	if err != nil {
		return nil, err
	}
	taken, err := v.lock(ctx, owner, branch, paths)
	return wire.LocksMessage(taken), err
}

// lock and unlock are the one way in which a request changes locks. They tell the subscribers.
func (v *visit) lock(ctx context.Context, owner string, branch storage.ID, paths []string) ([]remote.Lock, error) {
	taken, err := v.As(host.User{Name: owner}).Lock(ctx, branch, paths...)
	if len(taken) > 0 {
		changed := &pb.LocksChanged{User: owner}
		for _, lock := range wire.LocksMessage(taken).GetLocks() {
			changed.Targets = append(changed.Targets, lock.GetTarget())
		}
		v.caller.server.events.publish(v.ID(), &pb.Event{What: &pb.Event_Locked{Locked: changed}})
	}
	return taken, err
}

func (v *visit) unlock(ctx context.Context, branch storage.ID, paths []string) error {
	if err := v.Unlock(ctx, branch, paths...); err != nil {
		return err
	}
	s, changed := v.caller.server, &pb.LocksChanged{User: v.caller.Name, Targets: wire.LockTargets(branch, paths...)}
	s.config.Log.InfoContext(ctx, "unlocked", "repository", v.name, "user", v.caller.Name, "paths", paths)
	s.events.publish(v.ID(), &pb.Event{What: &pb.Event_Unlocked{Unlocked: changed}})
	return nil
}

func (s lockService) Unlock(ctx context.Context, request *pb.LockTargets) (*pb.LockTargets, error) {
	v, err := enter(ctx, access.Write)
	if err != nil {
		return nil, err
	}
	branch, paths, err := pathsOf(request)
	if err != nil {
		return nil, err
	}
	// Epic's client takes "not locked" for success, so that must not keep the rest locked.
	held, err := s.status(ctx, v, request)
	if err != nil {
		return nil, err
	}
	if len(held) > 0 {
		paths = slices.DeleteFunc(paths, func(path string) bool {
			return !slices.ContainsFunc(held, func(lock remote.Lock) bool { return revision.FoldName(lock.Path) == revision.FoldName(path) })
		})
	}
	if err := v.unlock(ctx, branch, paths); errors.Is(err, remote.ErrLocked) {
		return nil, wire.WithCode(codes.FailedPrecondition, err)
	} else if err != nil {
		return nil, err
	}
	return &pb.LockTargets{Targets: wire.LockTargets(branch, paths...)}, nil
}

func (s lockService) Status(ctx context.Context, request *pb.LockTargets) (*pb.LockList, error) {
	v, err := enter(ctx, access.Read)
	if err != nil {
		return nil, err
	}
	held, err := s.status(ctx, v, request)
	return wire.LocksMessage(held), err
}

// status returns the locks that bear on some targets.
func (s lockService) status(ctx context.Context, v *visit, request *pb.LockTargets) ([]remote.Lock, error) {
	branches := map[string][]storage.ID{}
	for _, target := range request.GetTargets() {
		folded := revision.FoldName(target.GetPath())
		branches[folded] = append(branches[folded], wire.ID(target.GetBranch()))
	}
	locks, err := v.Locks(ctx)
	return slices.DeleteFunc(locks, func(lock remote.Lock) bool {
		return !slices.ContainsFunc(branches[revision.FoldName(lock.Path)], func(branch storage.ID) bool { return s.reaches(lock, branch) })
	}), err
}

func (s lockService) reaches(lock remote.Lock, branch storage.ID) bool {
	return lock.Branch == branch || s.host.LocksSpanBranches
}

func (s lockService) Query(ctx context.Context, query *pb.LockQuery) (*pb.LockList, error) {
	v, err := enter(ctx, access.Read)
	if err != nil {
		return nil, err
	}
	locks, err := v.Locks(ctx)
	return wire.LocksMessage(slices.DeleteFunc(locks, func(lock remote.Lock) bool {
		return query.Branch != nil && !s.reaches(lock, wire.ID(query.GetBranch())) ||
			query.Owner != nil && lock.Owner != query.GetOwner() ||
			query.Path != nil && revision.FoldName(lock.Path) != revision.FoldName(query.GetPath())
	})), err
}
