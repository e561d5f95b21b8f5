package bridge

import (
	"cmp"
	"context"
	"math"
	"slices"
	"strings"

	"github.com/lorebridge/lorebridge/bridge/git"
	"github.com/lorebridge/lorebridge/bridge/internal/record"
	"github.com/lorebridge/lorebridge/core/fields"
	"github.com/lorebridge/lorebridge/core/metadata"
	"github.com/lorebridge/lorebridge/core/remote"
	"github.com/lorebridge/lorebridge/core/revision"
	"github.com/lorebridge/lorebridge/core/storage"
)

// nativeTag returns the tag object of a table entry whose revision maps to a commit, or nil
// unless that is a tag that was given a message in Lore.
func (r *Repository) nativeTag(name string, commit git.ID) []byte {
	details := r.table[name].Details
	short, isTag := strings.CutPrefix(name, remote.TagPrefix)
	if !isTag || details.Has(keyID) || !details.Has(revision.KeyMessage) {
		return nil
	}
	return record.PredictTag(short, commit, details)
}

// tagChain returns the tag objects of a table entry whose revision maps to an object, outermost first.
func (r *Repository) tagChain(ctx context.Context, name string, peeled git.ID) (tags [][]byte, err error) {
	if body := r.nativeTag(name, peeled); body != nil {
		return [][]byte{body}, nil
	}
	details := r.table[name].Details
	chain, err := storage.ReadAll(ctx, r.remote, details.Address(keyTags), math.MaxInt32)
	for in := fields.NewReader(chain); in.More(); {
		tags = append(tags, in.Sized())
	}
	if r.holes.IsEmpty() || peeled == git.IDFrom(details.Bytes(keyPeeled)) {
		return tags, err
	}
	for i, tag := range slices.Backward(tags) {
		tags[i] = record.RewriteTag(tag, peeled)
		peeled = r.format.Sum(git.Tag, tags[i])
	}
	return tags, err
}

// DescribeTag returns the details of a tag with its message, creator and time under the
// keys that a revision has for them, whether it was annotated in Git or in Lore.
func DescribeTag(ctx context.Context, store storage.Immutable, details metadata.Metadata) (metadata.Metadata, error) {
	chain, err := storage.ReadAll(ctx, store, details.Address(keyTags), math.MaxInt32)
	if len(chain) == 0 || err != nil {
		return details, err
	}
	return details.With(record.DescribeTag(fields.NewReader(chain).Sized())...), nil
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
	for _, body := range chain {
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
