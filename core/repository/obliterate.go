package repository

import (
	"cmp"
	"context"
	"errors"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/lorebridge/lorebridge/core/internal/reach"
	"github.com/lorebridge/lorebridge/core/progress"
	"github.com/lorebridge/lorebridge/core/remote"
	"github.com/lorebridge/lorebridge/core/revision"
	"github.com/lorebridge/lorebridge/core/storage"
)

// ObliterateOptions adjust Obliterate.
type ObliterateOptions struct {
	// AllVersions takes every version that has the same file id, on any branch.
	AllVersions bool
	// Local leaves the remote as it is.
	Local bool
	// Repository is that of the FileVersion, if it is in a link or a layer. It is then that one's
	// remote that loses it. If it is zero, a version that only a mount has here is taken to be that one's.
	Repository storage.ID
	// Confirm, if not nil, is told what would go before anything does. Its error ends the method.
	Confirm func(Obliterated) error
}

// Obliterated is the result of Obliterate.
type Obliterated struct {
	// Remote is nil unless the remote took part, and Location says which that is.
	Remote   *remote.Obliterated
	Location string
	// Versions counts those that were written in this clone.
	Versions int
	// Deleted lists the working files that held the content, whose deletion is staged. Left lists
	// the paths where the current revision names it, but the disk has something else or nothing.
	Deleted, Left []string
	// OtherTrees lists the other working trees on the store, whose files may hold it too.
	OtherTrees []string
}

// Obliterate removes a version of a file for good, from the remote and then from this clone.
// Revisions stay as they are. If it fails or is killed, calling it again finishes it.
func (r *Repository) Obliterate(ctx context.Context, address storage.Address, options ObliterateOptions) (done Obliterated, err error) {
	if address.Context.IsZero() {
		return done, errorf(ErrInvalid, "%s is not a version of a file: its address has no file id", address)
	}
	err = r.changeAlone(ctx, "obliterate", func() error {
		holder, err := r.holderOfVersion(ctx, address, options.Repository)
		if err != nil {
			return err
		}
		o := &obliteration{Repository: holder, what: remote.Obliteration{Address: address, AllVersions: options.AllVersions}}
		o.Location = holder.config.Remote
		if err := o.plan(ctx); err != nil {
			return err
		}
		if err := o.askRemote(ctx, options.Local); err != nil {
			return err
		}
		if done = o.Obliterated; r.options.DryRun {
			return nil
		}
		if options.Confirm != nil {
			if err := options.Confirm(done); err != nil {
				return err
			}
		}
		err = o.carryOut(ctx)
		done = o.Obliterated
		return err
	})
	return done, err
}

type obliteration struct {
	*Repository
	Obliterated
	what remote.Obliteration
	// target is nil if the remote takes no part.
	target remote.Obliterator
	// doomed are the versions to erase here, and others the unpushed ones that stay.
	doomed []storage.Hash
	others []storage.Address
}

func (o *obliteration) takes(address storage.Address) bool {
	return address == o.what.Address || o.what.AllVersions && address.Context == o.what.Address.Context
}

func (o *obliteration) plan(ctx context.Context) error {
	file := o.what.Address.Context
	written, err := o.store.Versions(ctx, file)
	if err != nil {
		return err
	}
	unpushed, err := o.unpushedParts(ctx)
	if err != nil {
		return err
	}
	for _, part := range unpushed {
		if o.takes(part.Address) {
			written, o.what.Unsent = append(written, part.Hash), append(o.what.Unsent, part.Hash)
		} else if part.Context == file {
			o.others = append(o.others, part.Address)
		}
	}
	o.doomed = []storage.Hash{o.what.Address.Hash}
	for _, hash := range written {
		if o.takes(storage.Address{Hash: hash, Context: file}) && !slices.Contains(o.doomed, hash) {
			o.doomed = append(o.doomed, hash)
		}
	}
	for _, hash := range o.doomed {
		if o.store.IsWork(storage.Address{Hash: hash, Context: file}) {
			o.Versions++
		}
	}
	for id, other := range o.state.Instances {
		if id != o.id {
			o.OtherTrees = append(o.OtherTrees, other.Path)
		}
	}
	return o.findWorkingFiles(ctx)
}

// pathsAfterMove returns where a file of the current revision has been moved to, as far as that was recorded.
func (o *obliteration) pathsAfterMove(path string) (paths []string) {
	recorded := []marks{o.here.Dirty}
	for _, s := range o.here.Stages {
		recorded = append(recorded, s.Paths)
	}
	for _, all := range recorded {
		for to, m := range all {
			if rest, isBelow := strings.CutPrefix(path+"/", m.From+"/"); isBelow && m.Action == revision.Moved {
				paths = append(paths, strings.TrimSuffix(to+"/"+rest, "/"))
			}
		}
	}
	return paths
}

func (o *obliteration) findWorkingFiles(ctx context.Context) error {
	shown, err := o.workingTree().side(ctx, o.workingTree().base())
	if err != nil {
		return err
	}
	tree := shown.Tree
	top, err := tree.Find(ctx, "")
	if err != nil {
		return err
	}
	return walkTree(ctx, tree, "", top, func(path string, node revision.Node) (bool, error) {
		if node.Type != revision.File || !o.takes(node.Address) || node.Size == 0 || o.workingTree().holder(node.Repository).store != o.store {
			return true, nil
		}
		if moved := o.pathsAfterMove(path); len(moved) > 0 {
			path = moved[0]
		}
		file, err := o.disk.Stat(path)
		holdsIt := false
		if err == nil && file.IsFile() {
			holdsIt, err = o.disk.Holds(ctx, file, node.Entry)
		}
		if holdsIt {
			o.Deleted = append(o.Deleted, path)
		} else if o.workingTree().stage().Paths[path].Action != revision.Deleted {
			o.Left = append(o.Left, path)
		}
		if !slices.Contains(o.doomed, node.Address.Hash) {
			o.doomed = append(o.doomed, node.Address.Hash)
		}
		return false, reach.IgnoreDamage(storage.Hash{}, err)
	})
}

// askRemote finds out what the remote would lose, and that the user may do it.
func (o *obliteration) askRemote(ctx context.Context, local bool) error {
	keeper, err := o.Keeper(ctx)
	switch {
	case local || errors.Is(err, ErrNoRemote) || errors.Is(err, remote.ErrNoRepository) && !o.hasPublished():
	case errors.Is(err, ErrOffline):
		return errorf(ErrOffline, "the remote cannot be reached offline; --local obliterates in this clone alone")
	case err != nil:
		return err
	default:
		preview := o.what
		preview.DryRun = true
		found, err := keeper.Obliterate(progress.With(ctx, o.options.Progress), preview)
		if o.target, o.Remote = keeper, &found; err != nil {
			return err
		}
	}
	if o.Versions+len(o.Deleted)+len(o.Left) > 0 || o.Remote != nil && o.Remote.Versions > 0 || o.store.Has(o.what.Address) {
		return nil
	}
	// An address that was mistyped must not pass for one that was removed.
	if _, err := o.store.Streaming().Get(ctx, o.what.Address); errors.Is(err, storage.ErrNotFound) && !errors.Is(err, storage.ErrObliterated) {
		return errorf(ErrNotFound, "nothing is stored at %s; `lore file info PATH` gives a version's address", o.what.Address)
	}
	return nil
}

func (o *obliteration) carryOut(ctx context.Context) error {
	if o.target != nil {
		// An unpushed version may have left chunks to the one that goes, which the remote knows nothing of.
		for _, other := range o.others {
			if err := o.fetchChunks(ctx, other); err != nil {
				return err
			}
		}
		done, err := o.target.Obliterate(progress.With(ctx, o.options.Progress), o.what)
		if o.Remote = &done; err != nil {
			return err
		}
	}
	if err := o.store.Obliterate(ctx, o.what.Address.Context, o.doomed, o.others, o.options.Progress); err != nil {
		return err
	}
	for _, path := range o.Deleted {
		if err := os.Remove(filepath.Join(o.root, filepath.FromSlash(path))); err != nil {
			return err
		}
	}
	if len(o.Deleted) == 0 {
		return nil
	}
	return o.workingTree().stagePaths(ctx, o.Deleted, StageOptions{Force: true})
}

func (o *obliteration) fetchChunks(ctx context.Context, version storage.Address) error {
	leaves, err := storage.Leaves(ctx, o.store, version)
	for _, leaf := range leaves {
		if address := (storage.Address{Hash: leaf.Hash, Context: version.Context}); err == nil && !o.store.IsWork(address) {
			err = o.store.Copy(ctx, address, version.Context)
		}
	}
	if errors.Is(err, storage.ErrObliterated) {
		return nil
	}
	return cmp.Or(err, o.store.Flush(ctx))
}
