package repository

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"

	"github.com/lorebridge/lorebridge/core/revision"
	"github.com/lorebridge/lorebridge/core/storage"
)

// mountsDir, in the store's directory, has a store for each repository that was mounted.
const mountsDir = "mounts"

// mountedState is what is known of a mounted repository. Only a layer moves the tips of its
// branches: the work in a link is named by pins.
type mountedState struct {
	// Location is empty for one that is on the server of the repository that holds it.
	Location string `json:"location,omitempty"`
	state
}

// mounting is a Repository's part in mounts.
type mounting struct {
	// others holds the mounted repositories that have been opened.
	others map[storage.ID]*Repository
	// The rest is set in a mounted repository, which has no state file: top saves for it. It was
	// entered from outer, through the mount at.
	top, outer *Repository
	at         *mount
}

// MountError is a failure in a mounted repository.
type MountError struct {
	MountName
	Err error
}

func (e *MountError) Error() string { return fmt.Sprintf("%s: %v", e.MountName, e.Err) }

func (e *MountError) Unwrap() error { return e.Err }

// blame names the mount in an error, which may be nil, unless that names one further in.
func (m *mount) blame(err error) error {
	if _, isBlamed := errors.AsType[*MountError](err); err == nil || isBlamed {
		return err
	}
	return &MountError{m.name(), err}
}

// workingTree returns the repository whose working tree this is.
func (r *Repository) workingTree() *Repository { return cmp.Or(r.top, r) }

// enter returns the repository of one of this one's mounts, at its pin and on its branch.
func (r *Repository) enter(ctx context.Context, m *mount) (*Repository, error) {
	other, err := r.workingTree().other(ctx, m.Pin.Repository)
	if err != nil {
		return nil, m.blame(err)
	}
	if other.config.Remote == "" {
		other.config.Remote = r.locate(ctx, m)
	}
	entered := *other
	entered.outer, entered.at, entered.here = r, m, &instance{Branch: m.Pin.Branch, Revision: m.Pin.Revision}
	if entered.disk = r.disk; m.follows() {
		entered.here.Branch = r.here.Branch
	}
	return &entered, nil
}

// reach is enter for a mount at any depth of a layout. For nil it returns r.
func (r *Repository) reach(ctx context.Context, l layout, m *mount) (_ *Repository, err error) {
	for _, step := range l.trail(m) {
		if r, err = r.enter(ctx, step); err != nil {
			return nil, err
		}
	}
	return r, nil
}

func (r *Repository) mountedState(id storage.ID) *mountedState {
	ensure(&r.here.Mounts.Repositories)
	known := cmp.Or(r.here.Mounts.Repositories[id], &mountedState{})
	known.ID, r.here.Mounts.Repositories[id] = id, known
	return known
}

// other opens a mounted repository, and ties it to the state of the method in progress.
func (r *Repository) other(ctx context.Context, id storage.ID) (_ *Repository, err error) {
	other, known := r.others[id], r.mountedState(id)
	if other == nil {
		other = &Repository{root: r.root, options: r.options, config: r.config, storeDir: r.storePath(mountsDir, id.String())}
		other.top, other.uplink, other.config.EarlierRemotes, other.config.Shared = r, &uplink{r: other}, nil, SharedConfig{}
		if r.options.DryRun && !exists(other.storeDir) {
			if other.discard, err = os.MkdirTemp("", "lorebridge-rehearsal-"); err != nil {
				return nil, err
			}
			other.storeDir = other.discard
		}
		if err := other.openStore(ctx); err != nil {
			return nil, errors.Join(err, os.RemoveAll(other.discard))
		}
		ensure(&r.others)
		r.others[id] = other
	}
	if other.state == &known.state {
		return other, nil
	}
	known.prepare()
	other.state, other.here, other.logged = &known.state, &instance{}, map[storage.ID]storage.Hash{}
	other.config.Remote, other.options.Stage = "", r.options.Stage
	other.uplink.retry()
	return other, other.store.Refresh(ctx)
}

// holder returns the repository that has some content. One that is mounted must have been entered.
func (r *Repository) holder(id storage.ID) *Repository { return cmp.Or(r.others[id], r) }

// flush makes durable all fragments that the state may name.
func (r *Repository) flush(ctx context.Context) error {
	err := r.store.Flush(ctx)
	for _, other := range r.others {
		err = cmp.Or(err, other.store.Flush(ctx))
	}
	return err
}

func (r *Repository) closeOthers() (err error) {
	for id, other := range r.others {
		if r.options.NoGC || r.state == nil {
			err = errors.Join(err, other.store.Close())
		} else {
			err = errors.Join(err, other.store.CloseAndTrim(context.Background(), r.sparedOf(id)))
		}
		err = errors.Join(err, other.uplink.close(), os.RemoveAll(other.discard))
	}
	return err
}

// inTree converts a path of the working tree, within the mount, to one in the repository's trees.
func (r *Repository) inTree(path string) string {
	if r.at != nil {
		path, _ = remap(path, r.at.Path, r.at.Source)
	}
	return path
}

// onDisk is the reverse of inTree. It reports false for a path outside the mounted directory.
func (r *Repository) onDisk(path string) (string, bool) {
	if r.at == nil {
		return path, true
	}
	return remap(path, r.at.Source, r.at.Path)
}

// shownPath is onDisk for a path that is only shown, and may be empty. One outside stays as it is.
func (r *Repository) shownPath(path string) string {
	if shown, isMounted := r.onDisk(path); isMounted && path != "" {
		return shown
	}
	return path
}

// branchOf returns the branch that a revision was committed on.
func (r *Repository) branchOf(ctx context.Context, signature storage.Hash) (storage.ID, error) {
	state, err := r.revision(ctx, signature)
	if err != nil {
		return storage.ID{}, err
	}
	m, err := state.Metadata(ctx)
	return m.ID(revision.KeyBranch), err
}

// branchName names the branch that the repository is on, which in a mount may be yet to be made.
func (r *Repository) branchName() string {
	switch b := r.branch(); {
	case b != nil:
		return b.name()
	case r.at.follows():
		return r.outer.branchName()
	default:
		return r.here.Branch.String()
	}
}

// repin moves the mount through which the repository was entered to another of its revisions.
func (r *Repository) repin(ctx context.Context, signature storage.Hash) error {
	tree, err := r.tree(ctx, signature)
	if err != nil {
		return err
	}
	dir, err := tree.Find(ctx, r.at.Source)
	if err != nil || !dir.IsDirectory() {
		return cmp.Or(err, errorf(ErrNoFile, "revision %.12s has no directory %s", signature.String(), r.at.Source))
	}
	if r.at.follows() && signature != r.at.Pin.Revision {
		r.at.Pin.Branch = storage.ID{} // Epic's client notes one at an update, and would stay on it.
	}
	r.at.Pin.Revision, r.at.Pin.Directory, r.here.Revision = signature, dir.ID, signature
	r.at.Source, err = tree.Path(ctx, dir.ID)
	return err
}
