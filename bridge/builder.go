package bridge

import (
	"cmp"
	"context"
	"errors"
	"io"
	"iter"
	"slices"

	"github.com/lorebridge/lorebridge/bridge/git"
	"github.com/lorebridge/lorebridge/bridge/internal/record"
	"github.com/lorebridge/lorebridge/bridge/internal/togit"
	"github.com/lorebridge/lorebridge/bridge/lfs"
	"github.com/lorebridge/lorebridge/core/fields"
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
		err = n.Check(ctx)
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
	case n.kind != record.Native && tree != n.tree:
		return storage.Corruptf("its files make the tree %s, where Git had %s", tree, n.tree)
	case n.kind == record.Native || n.kind == record.Commit:
		return b.buildCommit(ctx, n, tree)
	case n.kind == record.TreeHolder && n.id != tree, n.kind != record.TreeHolder && (n.id != base.id || tree != base.tree):
		return storage.Corruptf("it does not match the object that it stands for")
	}
	return nil
}

// parent returns a revision whose ids are known.
func (b *Builder) parent(ctx context.Context, signature storage.Hash) (*node, error) {
	n, err := b.r.node(ctx, signature)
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
	return base.Signature != n.base() || filter != nil && (filter.Limit > 0 || n.kind == record.Native)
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
	if err == nil && id != n.id {
		return storage.Corruptf("its file makes the blob %s", id)
	}
	return err
}

func (b *Builder) buildCommit(ctx context.Context, n *node, tree git.ID) error {
	m, err := n.Metadata(ctx)
	if err != nil {
		return err
	}
	found, err := record.Read(n.Revision, m, b.r.format)
	if err != nil {
		return err
	}
	parents, err := b.gitParents(ctx, n)
	if err != nil {
		return err
	}
	body, err := found.Restore(ctx, b.r.remote, record.Predict(tree, parents, m))
	if err != nil {
		return err
	}
	id := b.r.format.Sum(git.Commit, body)
	if n.kind == record.Native {
		if n.id.IsZero() {
			n.id, n.tree = id, tree
			b.r.ids.AddNative(n.Signature, id, tree, n.forms)
		} else if id != n.id {
			return storage.Corruptf("it converts to %s; delete %s and try again", id, b.r.ids.Dir())
		}
	} else if said, err := git.ParseCommit(body); err != nil || id != n.id || said.Tree != tree || !slices.Equal(distinct(said.Parents), parents) {
		return storage.Corruptf("its record makes another commit, %s, or one that does not fit its tree and parents", id)
	}
	b.Commits++
	return b.sink.Add(git.Commit, id, body, git.ID{}, nil)
}

// gitParents returns a commit's distinct parents.
func (b *Builder) gitParents(ctx context.Context, n *node) ([]git.ID, error) {
	signatures, err := b.r.openJoins(ctx, n)
	if err != nil {
		return nil, err
	}
	var parents []git.ID
	for _, signature := range signatures {
		parent, err := b.parent(ctx, signature)
		if err != nil {
			return nil, err
		}
		if parent.kind.IsCommit() {
			parents = append(parents, parent.id)
		}
	}
	return distinct(parents), nil
}

// openJoins returns a revision's parents with joins replaced by theirs: until there
// are as many as its commit has or, for a native revision such as an amended octopus merge, all.
func (r *Repository) openJoins(ctx context.Context, n *node) ([]storage.Hash, error) {
	parents, count, i := n.Parents[:], n.parents, 1
	if n.kind == record.Native {
		i = 0
	}
	for len(parents) < count || n.kind == record.Native && i < len(parents) {
		switch parent, err := r.node(ctx, parents[i]); {
		case err != nil:
			return nil, err
		case parent.kind == record.Join:
			parents = slices.Concat(parents[:i], parent.Parents[:], parents[i+1:])
		case n.kind == record.Native:
			i++
		default:
			return nil, storage.Corruptf("it has fewer than its %d parents", count)
		}
	}
	return parents, nil
}

// distinct keeps the first of each id.
func distinct(ids []git.ID) (kept []git.ID) {
	for _, id := range ids {
		if !slices.Contains(kept, id) {
			kept = append(kept, id)
		}
	}
	return kept
}

// BuildTags makes the tag objects of a ref, whose revision must have been built or
// be in Git, and checks that they lead to it.
func (b *Builder) BuildTags(ctx context.Context, ref Ref) error {
	if ref.ID.IsZero() {
		return nil
	}
	name := ref.Name
	for range maxSymbolicDepth {
		name = cmp.Or(b.r.table[name].Details.Text(keyTarget), name)
	}
	chain, err := b.r.tagChain(ctx, name, ref.Peeled)
	if err != nil {
		return err
	}
	id := ref.ID
	for tags := fields.NewReader(chain); tags.More(); {
		body := tags.Sized()
		if actual := b.r.format.Sum(git.Tag, body); actual != id {
			return storage.Corruptf("the stored tag %s hashes to %s", id, actual)
		}
		if err := b.sink.Add(git.Tag, id, body, git.ID{}, nil); err != nil {
			return err
		}
		if id, err = git.ParseTag(body); err != nil {
			return err
		}
	}
	n, err := b.r.node(ctx, ref.Revision)
	if err == nil && (id != n.id || id != ref.Peeled) {
		return storage.Corruptf("it leads to %s, but its revision maps to %s", id, n.id)
	}
	return err
}
