package repository

import (
	"context"
	"maps"
	"strings"

	"github.com/lorebridge/lorebridge/core/remote"
	"github.com/lorebridge/lorebridge/core/storage"
)

// tags returns the tags by short name: the remote's, as of now if it can be asked, with the
// changes that it has not been told of.
func (r *Repository) tags(ctx context.Context) (remote.Refs, error) {
	if _, err := r.trySnapshot(ctx); err != nil {
		return nil, err
	}
	return r.tagsAsSeen(ctx)
}

// tagsAsSeen is tags without asking the remote for its state.
func (r *Repository) tagsAsSeen(ctx context.Context) (remote.Refs, error) {
	table, err := remote.LoadRefs(ctx, r.store, r.state.Metadata.Metadata)
	if err != nil && !isUnavailable(err) {
		return nil, err
	}
	tags := remote.Refs{}
	for name, ref := range table {
		if short, isTag := strings.CutPrefix(name, remote.TagPrefix); isTag && !ref.Revision.IsZero() {
			tags[short] = ref
		}
	}
	for name, tag := range r.state.Tags {
		if tags[name] = tag.ref(); tag.Revision.IsZero() {
			delete(tags, name)
		}
	}
	return tags, nil
}

func (t *pendingTag) ref() remote.Ref {
	return remote.Ref{Revision: t.Revision, Details: t.Details.Metadata}
}

// findTag returns zero if there is no such tag.
func (r *Repository) findTag(ctx context.Context, name string) (storage.Hash, error) {
	tags, err := r.tags(ctx)
	return tags[name].Revision, err
}

// keepTags makes every tag pending, for a remote that has none of them.
func (r *Repository) keepTags(ctx context.Context) error {
	table, err := remote.LoadRefs(ctx, r.store, r.state.Metadata.Metadata)
	if err != nil && !isUnavailable(err) {
		return err
	}
	for name, ref := range table {
		if short, isTag := strings.CutPrefix(name, remote.TagPrefix); isTag && r.state.Tags[short] == nil && !ref.Revision.IsZero() {
			r.state.Tags[short] = &pendingTag{Revision: ref.Revision, Details: blob{ref.Details}}
		}
	}
	maps.DeleteFunc(r.state.Tags, func(_ string, tag *pendingTag) bool { return tag.Revision.IsZero() })
	return nil
}
