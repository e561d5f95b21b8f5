package repository

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"time"

	"github.com/google/uuid"

	"github.com/lorebridge/lorebridge/core/connect"
	"github.com/lorebridge/lorebridge/core/disk"
	"github.com/lorebridge/lorebridge/core/internal/workdir"
	"github.com/lorebridge/lorebridge/core/metadata"
	"github.com/lorebridge/lorebridge/core/remote"
	"github.com/lorebridge/lorebridge/core/sharedstore"
	"github.com/lorebridge/lorebridge/core/storage"
)

// InitOptions describe a new repository. All are optional.
type InitOptions struct {
	// Remote is where to create it as well. Offline, that is left to the first push.
	Remote string
	// Name is used while there is no remote. The default is the directory's.
	Name string
	// SharedStore, if not nil, is used instead of a store of its own, and made if need be. It needs a Remote.
	SharedStore *sharedstore.Store
	remote.NewRepository
}

// Init makes a directory, which may hold files already, the working tree of a new
// repository. It fails with remote.ErrExists if it is one, or if the remote exists.
func Init(ctx context.Context, dir string, spec InitOptions, options Options) (*Repository, error) {
	spec.DefaultBranch = cmp.Or(spec.DefaultBranch, remote.DefaultBranchName)
	spec.DefaultBranchID = cmp.Or(spec.DefaultBranchID, remote.BranchID(spec.DefaultBranch))
	spec.ID = cmp.Or(spec.ID, newID())
	if err := remote.CheckBranchName(spec.DefaultBranch); err != nil {
		return nil, err
	}
	return establish(ctx, dir, spec.Remote, sharing{spec.SharedStore, spec.ID}, options, func(r *Repository) error {
		creator := cmp.Or(spec.Creator, r.config.Identity)
		r.state.ID, r.state.Metadata = spec.ID, blob{metadata.Metadata{
			metadata.Text(remote.KeyName, cmp.Or(spec.Name, filepath.Base(dir))), metadata.Text(remote.KeyDescription, spec.Description),
			metadata.ID(remote.KeyDefaultBranch, spec.DefaultBranchID), metadata.Text(remote.KeyDefaultBranchName, spec.DefaultBranch),
			metadata.Text(remote.KeyCreator, creator), metadata.Number(remote.KeyCreated, uint64(time.Now().UnixMilli())),
		}}
		r.here.Branch = r.addBranch(spec.DefaultBranchID, remote.NewBranch{Name: spec.DefaultBranch, Creator: creator}).ID
		if spec.Remote == "" || options.Offline {
			return nil
		}
		if _, err := r.remote(ctx); !errors.Is(err, remote.ErrNoRepository) {
			return cmp.Or(err, fmt.Errorf("%w at %s; clone it instead", remote.ErrExists, r.config.Remote))
		}
		if err := r.createRemote(ctx); err != nil || options.DryRun {
			return err
		}
		return r.learnIdentity(ctx)
	})
}

func newID() storage.ID { return storage.ID(uuid.Must(uuid.NewV7())) }

// createRemote makes the repository at the remote's location, unless this is a dry run.
func (r *Repository) createRemote(ctx context.Context) error {
	if r.options.DryRun {
		return nil
	}
	m := r.state.Metadata
	created, err := r.uplink.options().Create(ctx, r.config.Remote, remote.NewRepository{
		ID: r.state.ID, Description: m.Text(remote.KeyDescription), Creator: r.config.Identity,
		DefaultBranch: m.Text(remote.KeyDefaultBranchName), DefaultBranchID: m.ID(remote.KeyDefaultBranch),
	})
	if err != nil {
		return err
	}
	r.uplink.adopt(r.config.Remote, connection{Remote: created})
	_, err = r.snapshot(ctx)
	return err
}

// establish makes a control directory, and saves the state that fill gives it. Until then
// the directory is no working tree, and after a failure it is as it was. A dry run works
// on a copy elsewhere.
func establish(ctx context.Context, dir, location string, share sharing, options Options, fill func(*Repository) error) (_ *Repository, err error) {
	root, err := realPath(dir)
	if err != nil {
		return nil, err
	}
	if location, err = remoteOf(root, location); err != nil {
		return nil, err
	}
	if found, err := findRoot(root); found == root || errors.Is(err, storage.ErrUnsupported) && exists(filepath.Join(root, controlDir, "id")) {
		return nil, cmp.Or(err, fmt.Errorf("%w at %s", remote.ErrExists, root))
	}
	if exists(filepath.Join(root, controlDir, "store", "reflog")) {
		return nil, storage.Corruptf("%s has lost its state; move it away, and try again", filepath.Join(root, controlDir))
	}
	if err := share.check(root, location); err != nil {
		return nil, err
	}
	made := firstMissing(filepath.Join(root, controlDir))
	if options.DryRun {
		if root, err = os.MkdirTemp("", "lorebridge-rehearsal-"); err != nil {
			return nil, err
		}
		made, share = root, sharing{}
	}
	defer func() {
		if err != nil && made != "" {
			_ = os.RemoveAll(made)
		}
	}()
	r, err := newControl(ctx, root, location, share, options)
	if err != nil {
		return nil, err
	}
	if options.DryRun {
		r.discard = root
	}
	if err = r.begin(ctx, fill); err != nil {
		err = errors.Join(err, r.Close())
		if r.isShared() && !share.created.IsZero() && !exists(r.file.all.Path) {
			_ = os.RemoveAll(r.storeDir)
		}
		return nil, err
	}
	r.noteNeighbours()
	return r, nil
}

// begin gives a new working tree its first state, which on a shared store adds to that of the others.
func (r *Repository) begin(ctx context.Context, fill func(*Repository) error) error {
	s := &state{}
	if r.isShared() {
		unlock, err := disk.LockShared(ctx, r.storePath("write.lock"))
		if err != nil {
			return err
		}
		defer unlock()
		if exists(r.file.all.Path) {
			if s, err = r.file.all.Read(ctx); err != nil {
				return err
			}
		}
	}
	s.prepare()
	s.read, s.Instances[r.id] = s.common(), &instance{Path: r.root}
	s.prepare()
	r.use(s)
	if err := r.store.Refresh(ctx); err != nil {
		return err
	}
	if err := fill(r); err != nil {
		return err
	}
	if err := r.store.Flush(ctx); err != nil {
		return err
	}
	err := r.file.writeAfter(ctx, r.state, func() error { return r.appendTipsToLog("clone") })
	return errors.Join(err, disk.SyncDir(r.control()), disk.SyncDir(r.root))
}

// remoteOf returns the absolute form of a location, which may be empty, for a working tree.
func remoteOf(root, location string) (_ string, err error) {
	if location == "" {
		return "", nil
	}
	if location, err = connect.Absolute(location); err != nil || connect.IsServer(location) {
		return location, err
	}
	resolved, err := realPath(location)
	if inner, _ := filepath.Rel(root, resolved); filepath.IsLocal(inner) {
		return "", errorf(ErrBadPath, "%s is inside the working tree; put the remote elsewhere", location)
	}
	return location, err
}

func exists(path string) bool {
	_, err := os.Lstat(path)
	return !errors.Is(err, fs.ErrNotExist)
}

// firstMissing returns the highest directory that would have to be made for a path.
func firstMissing(path string) (missing string) {
	for ; !exists(path) && filepath.Dir(path) != path; path = filepath.Dir(path) {
		missing = path
	}
	return missing
}

func newControl(ctx context.Context, root, location string, share sharing, options Options) (*Repository, error) {
	bare := &Repository{root: root, id: newID(), options: options}
	bare.options.DryRun, bare.uplink = false, &uplink{r: bare}
	if err := os.MkdirAll(bare.control(), 0o777); err != nil {
		return nil, err
	}
	settings := map[string]any{"remote_url": location, "identity": options.Connect.Identity, sharedTable: nil}
	if links, executables := workdir.Probe(bare.control()); !links || !executables {
		settings["file"] = map[string]bool{"symlinks": links, "executables": executables}
	}
	err := errors.Join(bare.configure(settings), bare.writeInstanceID())
	if err == nil && share.store != nil {
		err = bare.join(ctx, share)
	}
	var r *Repository
	if err == nil {
		r, err = open(ctx, root, options)
	}
	if err != nil {
		return nil, errors.Join(err, bare.uplink.close())
	}
	r.uplink.opened = bare.uplink.opened
	return r, nil
}

func writeText(path, text string) error {
	return disk.WriteFile(path, func(w io.Writer) error {
		_, err := io.WriteString(w, text)
		return err
	})
}
