package repository

import (
	"context"
	"time"

	"github.com/lorebridge/lorebridge/core/internal/lazystore"
	"github.com/lorebridge/lorebridge/core/remote"
	"github.com/lorebridge/lorebridge/core/revision"
	"github.com/lorebridge/lorebridge/core/storage"
)

// spared leaves all work alone unless some of it has just been pushed.
func (r *Repository) spared() lazystore.Spared {
	spared := lazystore.Spared{Needed: r.readEssentials}
	if r.pushed {
		spared.Unpushed = r.eachUnpushed
	}
	return spared
}

// readEssentials reads what a status and a commit need, so that they go on working offline.
// Whatever is missing will be fetched when it is needed.
func (r *Repository) readEssentials(store storage.Immutable) {
	ctx := context.Background()
	if r.load(ctx) != nil {
		return
	}
	_, _ = remote.LoadRefs(ctx, store, r.state.Metadata.Metadata)
	for _, b := range r.state.Branches {
		_, _ = revision.Load(ctx, store, b.Tip)
		_, _ = revision.Load(ctx, store, b.Remote)
	}
	for _, i := range r.state.Instances {
		if current, err := revision.Load(ctx, store, i.Revision); err == nil {
			_, _ = current.Metadata(ctx)
			_ = current.ReadStructures(ctx, func(storage.Address) bool { return false })
		}
	}
}

// eachUnpushed visits every fragment that the clone can still reach and the remote may lack.
func (r *Repository) eachUnpushed(visit func(address storage.Address, similar storage.Hash) error) error {
	ctx := context.Background()
	if err := r.load(ctx); err != nil {
		return err
	}
	parts, err := r.unpushedParts(ctx)
	for _, part := range parts {
		if err == nil && r.store.IsWork(part.Address) {
			err = r.eachFragment(ctx, part, visit)
		}
	}
	return err
}

// unpushedParts returns all content that the clone can still reach and the remote may lack.
func (r *Repository) unpushedParts(ctx context.Context) ([]revision.Part, error) {
	roots, contents, err := r.rootsSince(time.Time{})
	if err != nil {
		return nil, err
	}
	return r.unpushedFrom(ctx, roots, contents)
}

// rootsSince is the state's roots, with the revisions that the reflog names from some time on.
func (r *Repository) rootsSince(since time.Time) ([]storage.Hash, []revision.Part, error) {
	roots, contents := r.state.roots()
	if r.at != nil {
		return append(roots, r.here.Revision), contents, nil // A mounted repository has no reflog.
	}
	entries, err := r.readLog()
	for _, entry := range entries {
		if !entry.Time.Before(since) {
			roots = append(roots, entry.Old, entry.New)
		}
	}
	return roots, contents, err
}

// unpushedFrom adds to some content all that some revisions reach and the remote may lack.
func (r *Repository) unpushedFrom(ctx context.Context, roots []storage.Hash, contents []revision.Part) ([]revision.Part, error) {
	var pushed []storage.Hash
	for _, b := range r.state.Branches {
		pushed = append(pushed, b.Remote)
	}
	// What was fetched is on a remote, with all behind it.
	for _, root := range roots {
		if !r.store.IsWork(storage.Address{Hash: root}) {
			pushed = append(pushed, root)
		}
	}
	unpushed, err := revision.Missing(ctx, r.store, roots, pushed)
	for _, state := range unpushed {
		if err == nil {
			err = state.Parts(ctx, revision.AllParts, func(part revision.Part) error {
				contents = append(contents, part)
				return nil
			})
		}
	}
	return contents, err
}

// eachFragment visits the fragments of a part, each list after its children. A leaf
// that the earlier version has too is its own similar.
func (r *Repository) eachFragment(ctx context.Context, part revision.Part, visit func(storage.Address, storage.Hash) error) error {
	content, err := storage.Open(ctx, r.store.Streaming(), part.Address)
	if err != nil {
		return err
	}
	return content.Fragments(ctx, part.Previous, visit)
}

// roots returns the revisions that the state names, and the content that it names apart
// from any revision.
func (s *state) roots() (revisions []storage.Hash, contents []revision.Part) {
	named := func(b blob) {
		for _, address := range b.Addresses() {
			contents = append(contents, revision.Part{Address: address})
		}
	}
	staged := func(stages map[string]*stage) {
		for _, stage := range stages {
			named(stage.Metadata)
			for _, b := range stage.FileMetadata {
				named(b)
			}
		}
	}
	named(s.Metadata)
	for _, b := range s.Branches {
		revisions = append(revisions, b.Tip)
		named(b.Metadata)
	}
	for _, tag := range s.Tags {
		revisions = append(revisions, tag.Revision)
		named(tag.Details)
	}
	for _, stash := range s.Stashes {
		revisions = append(revisions, stash.Revision)
		staged(stash.Stages)
	}
	for _, i := range s.Instances {
		revisions = append(append(revisions, i.Revision), i.Partial...)
		if staged(i.Stages); i.Operation != nil {
			revisions = append(revisions, i.Operation.roots()...)
			named(i.Operation.Metadata)
			for _, c := range i.Operation.Conflicts {
				if c.Base.Repository.IsZero() {
					contents = append(contents, revision.Part{Address: c.Base.Address})
				}
			}
		}
	}
	return revisions, contents
}
