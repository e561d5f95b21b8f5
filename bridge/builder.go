package bridge

import (
	"context"
	"errors"
	"io"
	"iter"

	"github.com/lorebridge/lorebridge/bridge/git"
	"github.com/lorebridge/lorebridge/bridge/internal/record"
	"github.com/lorebridge/lorebridge/bridge/internal/togit"
	"github.com/lorebridge/lorebridge/bridge/lfs"
	"github.com/lorebridge/lorebridge/core/revision"
	"github.com/lorebridge/lorebridge/core/storage"
)

// heldBlobName is the one file in a revision that holds a blob.
const heldBlobName = "blob"

// Builder rebuilds the Git objects of revisions, and checks each against the id
// that it had in Git.
type Builder struct {
	// Thorough also checks the parts of each revision that Git has no use for,
	// and finds all its damaged files; see RevisionError.ByFile.
	Thorough bool
	// Commits counts the commits that were built.
	Commits int
	// Bases holds, for the revisions of a Slice, what each is converted as a change to.
	Bases map[storage.Hash]storage.Hash

	r        *Repository
	sink     togit.Sink
	trees    *togit.Builder
	pointers builtPointers
	// blobIDs gathers the recorded ids, if blobs are left out.
	blobIDs record.BlobIDs
}

// NewBuilder returns a builder that adds objects to a pack or, given nil, drops them.
func (r *Repository) NewBuilder(pack *git.Pack) *Builder {
	var sink togit.Sink = togit.Discard(r.format)
	if pack != nil {
		sink = pack
	}
	b := &Builder{r: r, sink: sink}
	b.pointers = builtPointers{
		builder: b, hashed: map[storage.Hash]lfs.OID{}, contents: map[lfs.Pointer]storage.Address{}, isNeeded: map[lfs.Pointer]bool{},
	}
	b.trees = togit.NewBuilder(r.remote, r.format, sink, &b.pointers, r.local.tree)
	b.trees.Holes = r.holes
	return b
}

// Watch shows w the bytes of every file that is read.
func (b *Builder) Watch(w io.Writer) { b.trees.Watcher = w }

// Ready yields some revisions in order, each once Build need not wait for it.
func (b *Builder) Ready(ctx context.Context, revisions []storage.Hash) iter.Seq[storage.Hash] {
	parts := revision.HeaderParts | revision.TreeParts
	switch {
	case b.Thorough:
		parts = revision.AllParts
	case b.trees.Filter == nil:
		parts |= revision.FileParts | revision.NoDigested
	}
	return b.r.remote.Preload(ctx, revisions, parts)
}

// Build makes the objects that a revision adds to its parents, which must have been
// built or be at the edge of a Gap, unless it has a base. It fails with a *RevisionError.
func (b *Builder) Build(ctx context.Context, signature storage.Hash) error {
	n, err := b.r.node(ctx, signature)
	if err != nil {
		return err
	}
	if ctx.Err() != nil {
		return context.Cause(ctx)
	}
	defer b.r.ids.Release()
	if err = b.build(ctx, n); err == nil && b.Thorough {
		if err = n.Check(ctx); b.r.isAcceptedHole(err) {
			err = nil
		}
	}
	if err != nil {
		return &RevisionError{signature, n.id, err}
	}
	return nil
}

// ByFile splits the failure of a thorough build into one for each damaged file.
func (e *RevisionError) ByFile() (parts []error) {
	var damage togit.Damage
	if !errors.As(e.Err, &damage) {
		return []error{e}
	}
	for _, err := range damage {
		parts = append(parts, &RevisionError{e.Revision, e.Object, err})
	}
	return parts
}

func (b *Builder) build(ctx context.Context, n *node) error {
	if n.kind == record.BlobHolder {
		return b.buildHeldBlob(ctx, n)
	}
	signature, chosen := b.Bases[n.Signature]
	if !chosen {
		signature = n.base()
	}
	base, err := b.parent(ctx, signature)
	if err == nil && base.kind == record.BlobHolder {
		base, err = b.r.node(ctx, storage.Hash{}) // Git never got its tree.
	}
	if err != nil {
		return err
	}
	if n.kind == record.Native {
		if n.forms, err = b.r.inheritedForms(ctx, n); err != nil {
			return err
		}
	}
	tree, err := b.buildTree(ctx, base, n)
	switch {
	case err != nil:
		return err
	case !n.isDerived && tree != n.tree:
		return storage.Corruptf("its files make the tree %s, where Git had %s", tree, n.tree)
	case n.kind == record.Native || n.kind == record.Commit:
		return b.buildCommit(ctx, n, tree)
	case n.isDerived && n.kind == record.TreeHolder:
		return b.settle(n, tree, tree)
	case n.isDerived:
		return b.settle(n, base.id, tree)
	case n.kind == record.TreeHolder && n.id != tree, n.kind != record.TreeHolder && (n.id != base.id || tree != base.tree):
		return storage.Corruptf("it does not match the object that it stands for")
	}
	return nil
}

// settle gives a derived revision the ids that it converts to.
func (b *Builder) settle(n *node, id, tree git.ID) error {
	if n.id.IsZero() {
		n.id, n.tree = id, tree
		if b.r.ids.AddDerived(n.Signature, id, tree, n.forms); !n.isHidden() {
			b.r.ids.Add(id, n.Signature)
		}
	} else if id != n.id {
		return storage.Corruptf("it converts to %s; delete %s and try again", id, b.r.ids.Dir())
	}
	return nil
}

// parent returns a revision whose ids are known.
func (b *Builder) parent(ctx context.Context, signature storage.Hash) (*node, error) {
	n, err := b.r.node(ctx, signature)
	if err == nil && n.isHidden() {
		err = b.r.identify(ctx, n) // A Slice passes over it.
	}
	if err == nil && n.tree.IsZero() {
		return nil, storage.Corruptf("its parent %s could not be converted", signature)
	}
	return n, err
}

func (b *Builder) buildTree(ctx context.Context, base, n *node) (git.ID, error) {
	before, err := b.r.version(ctx, base)
	if err != nil {
		return git.ID{}, err
	}
	after, err := b.r.version(ctx, n)
	if err != nil {
		return git.ID{}, err
	}
	if b.trees.KeepGoing = b.Thorough; b.trees.Filter != nil {
		if err := b.learnBlobs(ctx, n); err != nil {
			return git.ID{}, err
		}
	}
	if b.readsUnready(base, n) {
		b.expectFiles(ctx, base, after.Tree)
	}
	return b.trees.Build(ctx, before, base.tree, after)
}

// readsUnready reports whether converting a revision reads many files that Ready did not fetch.
func (b *Builder) readsUnready(base, n *node) bool {
	if _, isSlow := b.r.remote.(storage.Prefetcher); !isSlow {
		return false
	}
	filter := b.trees.Filter
	return base.Signature != n.base() || filter != nil && (filter.Limit > 0 || n.isDerived)
}

func (b *Builder) expectFiles(ctx context.Context, base *node, tree *revision.Tree) {
	var addresses []storage.Address
	// Converting the tree reports any error.
	_ = b.r.eachChange(ctx, base.Signature, tree, func(_ string, file revision.Node) error {
		if file.Size > 0 && !b.trees.Filter.Spares(file) && !b.r.digests.Lists(ctx, file.Address.Hash) {
			addresses = append(addresses, file.Address)
		}
		return nil
	})
	b.trees.Expect(ctx, addresses)
}

func (b *Builder) buildHeldBlob(ctx context.Context, n *node) error {
	v, err := b.r.version(ctx, n)
	if err != nil {
		return err
	}
	// Git expects the blob that a ref names, whatever the filter.
	defer func(filter *togit.Filter) { b.trees.Filter = filter }(b.trees.Filter)
	b.trees.Filter = nil
	id, err := b.trees.File(ctx, v, heldBlobName)
	switch {
	case err != nil:
	case n.isDerived:
		return b.settle(n, id, b.r.format.EmptyTree())
	case id != n.id:
		return storage.Corruptf("its file makes the blob %s", id)
	}
	return err
}
