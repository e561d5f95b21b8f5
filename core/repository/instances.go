package repository

import (
	"cmp"
	"context"
	"errors"
	"io/fs"
	"slices"
	"strings"
	"syscall"

	"github.com/lorebridge/lorebridge/core/sharedstore"
	"github.com/lorebridge/lorebridge/core/storage"
)

// Instance is one of the working trees on a store.
type Instance struct {
	ID         storage.ID
	Path       string
	Branch     storage.ID
	BranchName string
	Revision   storage.Hash
	// Stale says that it is no longer at its path.
	Stale bool
}

// isGone is false where that cannot be told, as in a directory that this user may not read.
func (i *instance) isGone(id storage.ID) bool {
	found, err := readInstanceID(i.Path)
	return err == nil && found != id || errors.Is(err, syscall.ENOTDIR)
}

// instances describes, in order of path, those that choose accepts.
func (s *state) instances(choose func(storage.ID, *instance) bool) (all []Instance) {
	for id, i := range s.Instances {
		if b := s.Branches[i.Branch]; b != nil && choose(id, i) {
			all = append(all, Instance{id, i.Path, i.Branch, b.name(), i.Revision, i.isGone(id)})
		}
	}
	slices.SortFunc(all, func(a, b Instance) int {
		return cmp.Or(strings.Compare(a.Path, b.Path), slices.Compare(a.ID[:], b.ID[:]))
	})
	return all
}

func everyInstance(storage.ID, *instance) bool { return true }

// InstanceID returns this working tree's.
func (r *Repository) InstanceID() storage.ID { return r.id }

// Instances lists the working trees of this repository that use its store.
func (r *Repository) Instances(ctx context.Context) ([]Instance, error) {
	if err := r.load(ctx); err != nil {
		return nil, err
	}
	r.here.Path = r.root
	return r.state.instances(everyInstance), nil
}

// InstancesOf lists the working trees of every repository in a shared store.
func InstancesOf(ctx context.Context, store sharedstore.Store) (all []Instance, err error) {
	parts, err := store.Parts()
	for _, part := range parts {
		if s, failure := stateAt(store.PartDir(part)).Read(ctx); failure == nil {
			s.prepare()
			all = append(all, s.instances(everyInstance)...)
		} else if !errors.Is(failure, fs.ErrNotExist) {
			err = errors.Join(err, failure)
		}
	}
	return all, err
}

// PruneInstances forgets the stale ones, and returns them. Their commits stay on their branches,
// their stashes pass to all the others, and their unpushed work in layers to this one.
// One that turns up again goes on as it was.
func (r *Repository) PruneInstances(ctx context.Context) ([]Instance, error) {
	return changing(ctx, r, "prune", func() ([]Instance, error) {
		stale := r.state.instances(func(id storage.ID, i *instance) bool { return id != r.id && i.isGone(id) })
		for _, i := range stale {
			r.inheritLayerWork(r.state.Instances[i.ID])
			delete(r.state.Instances, i.ID)
		}
		return stale, nil
	})
}

// UpdatePath records where the working tree is, as every change does. It returns where
// that was before, or "" if it has not moved.
func (r *Repository) UpdatePath(ctx context.Context) (string, error) {
	return changing(ctx, r, "update-path", func() (string, error) { return r.file.movedFrom, nil })
}

// register tells a shared store of a working tree that was moved, copied or pruned.
func (r *Repository) register(ctx context.Context) {
	if !r.file.displaced {
		return
	}
	r.changeIfIdle(ctx, func() error { return nil })
	if r.file.copiedFrom != "" {
		r.warnf("this is a copy of the working tree at %s, and from now on an instance of its own", r.file.copiedFrom)
	}
}

// noteNeighbours warns if other working trees are on the branch that this one has come to.
func (r *Repository) noteNeighbours() {
	others := r.state.instances(func(id storage.ID, i *instance) bool {
		return id != r.id && i.Branch == r.here.Branch && !i.isGone(id)
	})
	if len(others) == 0 {
		return
	}
	if r.options.SameBranch != nil {
		r.options.SameBranch(others)
	}
	paths := make([]string, len(others))
	for n, i := range others {
		paths[n] = i.Path
	}
	r.warnf("%v; after one of them commits, the others must sync before they can",
		aboutPaths(errors.New(r.branch().name()+" is also the branch of"), paths))
}

// ownStashesFirst puts last the stashes of other working trees, which this one does not see.
func (s *state) ownStashesFirst(id storage.ID) {
	others := slices.DeleteFunc(slices.Clone(s.Stashes), func(one stash) bool { return s.shows(one, id) })
	s.Stashes = append(s.stashesOf(id), others...)
}

func (s *state) shows(one stash, id storage.ID) bool {
	return one.Instance == id || s.Instances[one.Instance] == nil
}

// stashesOf returns those that a working tree sees. Their indexes hold for Stashes too.
func (s *state) stashesOf(id storage.ID) []stash {
	return slices.DeleteFunc(slices.Clone(s.Stashes), func(one stash) bool { return !s.shows(one, id) })
}
