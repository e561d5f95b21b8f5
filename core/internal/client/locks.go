package client

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"

	"google.golang.org/grpc/codes"

	"github.com/lorebridge/lorebridge/core/internal/wire"
	"github.com/lorebridge/lorebridge/core/internal/wire/pb"
	"github.com/lorebridge/lorebridge/core/remote"
	"github.com/lorebridge/lorebridge/core/storage"
)

// Locks implements remote.Locker.
func (r *repository) Locks(ctx context.Context) ([]remote.Lock, error) {
	reply, err := call(r.named(ctx), r.server.locks, pb.NewLockServiceClient(r.server.locks).Query, &pb.LockQuery{})
	locks := wire.Locks(reply)
	slices.SortFunc(locks, func(a, b remote.Lock) int {
		return cmp.Or(strings.Compare(a.Path, b.Path), slices.Compare(a.Branch[:], b.Branch[:]))
	})
	return locks, err
}

// Lock implements remote.Locker.
func (r *repository) Lock(ctx context.Context, branch storage.ID, paths ...string) ([]remote.Lock, error) {
	if err := remote.CheckLockPaths(paths...); err != nil {
		return nil, err
	}
	request := &pb.LockTargets{Targets: wire.LockTargets(branch, paths...)}
	reply, err := call(r.named(ctx), r.server.locks, pb.NewLockServiceClient(r.server.locks).Lock, request)
	if mentions(err, "already locked") {
		err = meaning(err, map[codes.Code]error{codes.Internal: remote.ErrLocked, codes.FailedPrecondition: remote.ErrLocked})
	}
	return wire.Locks(reply), err
}

// Unlock implements remote.Locker.
func (r *repository) Unlock(ctx context.Context, branch storage.ID, paths ...string) error {
	if err := remote.CheckLockPaths(paths...); err != nil {
		return err
	}
	request := &pb.LockTargets{Targets: wire.LockTargets(branch, paths...)}
	reply, err := call(r.named(ctx), r.server.locks, pb.NewLockServiceClient(r.server.locks).Unlock, request)
	if err == nil {
		// Our server passes over what is not locked, for the sake of Epic's client.
		released := map[string]bool{}
		for _, target := range reply.GetTargets() {
			released[target.GetPath()] = true
		}
		if i := slices.IndexFunc(paths, func(path string) bool { return !released[path] }); i >= 0 {
			return fmt.Errorf("%s is %w", paths[i], remote.ErrNotLocked)
		}
	}
	return meaning(err, map[codes.Code]error{codes.NotFound: remote.ErrNotLocked, codes.FailedPrecondition: remote.ErrLocked})
}
