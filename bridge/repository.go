// Package bridge shows a Lore repository as Git sees it. It maps revisions to
// commits and branches to refs, in both directions, as docs/mapping.md specifies.
// Packages importer and exporter drive it over whole histories.
package bridge

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"path/filepath"

	"github.com/lorebridge/lorebridge/bridge/git"
	"github.com/lorebridge/lorebridge/bridge/internal/forms"
	"github.com/lorebridge/lorebridge/bridge/internal/holes"
	"github.com/lorebridge/lorebridge/bridge/internal/idmap"
	"github.com/lorebridge/lorebridge/bridge/internal/names"
	"github.com/lorebridge/lorebridge/bridge/internal/record"
	"github.com/lorebridge/lorebridge/core/connect"
	"github.com/lorebridge/lorebridge/core/digest"
	"github.com/lorebridge/lorebridge/core/disk"
	"github.com/lorebridge/lorebridge/core/metadata"
	"github.com/lorebridge/lorebridge/core/progress"
	"github.com/lorebridge/lorebridge/core/remote"
	"github.com/lorebridge/lorebridge/core/storage"
)

// The bridge's keys in a repository's metadata.
const (
	keyMapping      = "git-mapping"
	keyObjectFormat = "git-object-format"
)

// Options adjust how a repository is read.
type Options struct {
	// NoCache ignores the id map on this machine, and leaves it alone.
	NoCache bool
	// CacheDir holds the id map, if that is not to be in the user's cache directory.
	CacheDir string
	// Local is a Git repository that probably holds much of the same history. It
	// only saves work.
	Local *git.Repository
	// Pushing says that refs will be changed. Where there is no sign-in, Local's
	// user.email then says whose locks they are.
	Pushing bool
	// Progress hears of native revisions being converted to learn their ids.
	Progress progress.Func
}

func (o Options) connection(ctx context.Context) connect.Options {
	connection := connect.Options{Keyring: &git.Keyring{Local: o.Local}}
	if o.Pushing && o.Local != nil {
		connection.Identity, _ = o.Local.Config(ctx, "user.email") // Without one, the user is anonymous.
	}
	return connection
}

// Repository is a Lore repository as of its last Reload. It is not safe for
// concurrent use.
type Repository struct {
	remote  remote.Remote
	options Options
	format  git.Format

	snapshot *remote.Snapshot
	table    remote.Refs
	// branches holds the live branches by Git name.
	branches map[string]remote.Branch
	refs     map[string]Ref // nil until they are listed

	// holes is the list under which revisions are mapped, and holesAt the one that the metadata names.
	holes   holes.List
	holesAt storage.Address
	screen  holes.Screen

	nodes map[storage.Hash]*node
	ids   *idmap.Map
	// usedMemory says that ids has given a commit's revision, and doubtsMemory that it may not.
	usedMemory, doubtsMemory bool
	local                    localObjects
	// identifier converts revisions only to learn their ids.
	identifier *Builder

	forms *forms.Reader
	// lfsState is the repository's metadata as of the last Reload or SaveLFS. It names digests.
	lfsState metadata.Metadata
	digests  *digest.Index
	unsaved  unsavedLFS
	// absent is the list that was last read, from absentAt.
	absent   absences
	absentAt storage.Address
	// moved holds the old tips of the branches that were published since the last FillLFS.
	moved map[storage.ID]storage.Hash
	// searchedLFS says that the id map knows the LFS files of all native revisions.
	searchedLFS bool
}

// Open opens the Lore repository at a location.
func Open(ctx context.Context, location string, options Options) (*Repository, error) {
	opened, err := options.connection(ctx).Open(ctx, location)
	if err != nil {
		return nil, err
	}
	return Attach(ctx, opened, options)
}

// Create makes an empty Lore repository.
func Create(ctx context.Context, location string, spec remote.NewRepository, options Options) (*Repository, error) {
	created, err := options.connection(ctx).Create(ctx, location, spec)
	if err != nil {
		return nil, err
	}
	return Attach(ctx, created, options)
}

// Attach shows a remote that is already open. It is closed with the repository, or on failure.
func Attach(ctx context.Context, opened remote.Remote, options Options) (*Repository, error) {
	r := &Repository{remote: opened, options: options, local: localObjects{repository: options.Local}}
	if err := r.Reload(ctx); err != nil {
		return nil, errors.Join(err, opened.Close())
	}
	return r, nil
}

// Close saves the id map and releases the repository.
func (r *Repository) Close() error {
	r.local.close()
	return errors.Join(r.Checkpoint(context.Background()), r.remote.Close())
}

// Checkpoint makes what was written so far durable and notes it in the id map, so
// that a later run need not convert it again.
func (r *Repository) Checkpoint(ctx context.Context) error {
	if err := cmp.Or(r.SaveLFS(ctx), r.remote.Flush(ctx)); err != nil {
		r.ids.Release()
		return err
	}
	r.ids.Save(ctx)
	return nil
}

// Reload takes up what others have published.
func (r *Repository) Reload(ctx context.Context) (err error) {
	if r.snapshot, err = r.remote.Snapshot(ctx); err != nil {
		return err
	}
	m := r.snapshot.Metadata
	if m.Has(keyMapping) && m.Number(keyMapping) != record.Version {
		return fmt.Errorf("%w: the repository uses version %d of the Git mapping; upgrade Lorebridge", storage.ErrUnsupported, m.Number(keyMapping))
	}
	format := cmp.Or(r.format, git.SHA1)
	if m.Has(keyObjectFormat) {
		if format, err = git.ParseFormat(m.Text(keyObjectFormat)); err != nil {
			return err
		}
	}
	if r.table, err = remote.LoadRefs(ctx, r.remote, m); err != nil {
		return err
	}
	r.setFormat(format)
	if address := m.Address(holes.Key); address != r.holesAt {
		list, err := holes.Load(ctx, r.remote, address)
		if err != nil {
			return err
		}
		r.holesAt = address
		r.startMapping(list)
	}
	r.nameBranches()
	r.useLFSState(m)
	r.refs, r.searchedLFS = nil, false
	return nil
}

func (r *Repository) nameBranches() {
	taken := git.NewRefSet()
	for name, entry := range r.table {
		if isListed(name, entry) {
			taken.Add(name)
		}
	}
	var live []remote.Branch
	for _, branch := range r.snapshot.Branches {
		if !branch.Archived {
			live = append(live, branch)
		}
	}
	r.branches = names.Branches(live, r.table[pinsName].Details, r.isVisible, taken)
}

// ID returns the repository's id.
func (r *Repository) ID() storage.ID { return r.snapshot.ID }

// IsAtomic reports whether Publish can change several refs all or none.
func (r *Repository) IsAtomic() bool { return r.remote.Info().Atomic }

// Format returns the object format in which Git sees the repository.
func (r *Repository) Format() git.Format { return r.format }

// UseFormat fails unless the repository has an object format, or is empty and so
// can take it.
func (r *Repository) UseFormat(format git.Format) error {
	isEmpty := !r.snapshot.Metadata.Has(keyObjectFormat)
	for _, branch := range r.snapshot.Branches {
		isEmpty = isEmpty && branch.Tip.IsZero()
	}
	if format != r.format && !isEmpty {
		return fmt.Errorf("the Git repository has %s ids and the Lore repository %s ids; use a new repository for one of them", format, r.format)
	}
	r.setFormat(format)
	return nil
}

func (r *Repository) setFormat(format git.Format) {
	if format != r.format {
		r.format = format
		r.startMapping(r.holes)
	}
}

// startMapping forgets all ids, and takes up the id map for the object format and some holes.
func (r *Repository) startMapping(list holes.List) {
	if r.ids != nil {
		r.ids.Release()
	}
	r.holes, r.screen, r.forms = list, list.NewScreen(r.remote, digest.Open(r.remote, r.snapshot.Metadata)), forms.NewReader(r.remote, list)
	r.nodes, r.refs, r.identifier, r.ids = map[storage.Hash]*node{}, nil, nil, idmap.New("")
	name := fmt.Sprintf("%s-%s", r.ID(), r.format)
	if !list.IsEmpty() {
		name += fmt.Sprintf("-%.16s", storage.Sum(list.Encode()))
	}
	dir := r.options.CacheDir
	if dir == "" {
		if own, err := disk.CacheDir(); err == nil {
			dir = own
		}
	}
	if dir != "" && !r.options.NoCache {
		r.ids = idmap.New(filepath.Join(dir, fmt.Sprintf("ids-v%d", record.Version), name))
	}
}
