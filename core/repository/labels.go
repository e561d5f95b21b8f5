package repository

import (
	"cmp"
	"context"
	"slices"

	"github.com/lorebridge/lorebridge/core/storage"
)

// BranchName returns the name of the branch with an id, or "" if it cannot be learnt soon.
func (r *Repository) BranchName(ctx context.Context, id storage.ID) string {
	if b := r.state.Branches[id]; b != nil {
		return b.name()
	}
	r.needAllBranches()
	if snapshot := r.glance(ctx); snapshot != nil {
		return snapshot.Branches[id].Name()
	}
	return ""
}

// LabelKind says what a Label names.
type LabelKind uint8

// The kinds of label.
const (
	// CurrentLabel marks the revision that the working tree is on. It has no name.
	CurrentLabel LabelKind = iota
	BranchLabel
	// RemoteLabel is the remote's tip of a branch whose local tip is elsewhere.
	RemoteLabel
	TagLabel
)

// Label is a name that points at a revision.
type Label struct {
	Kind LabelKind
	Name string
}

// Labels returns the branch tips and tags by revision. If the remote does not answer soon, it
// goes by what was last seen there.
func (r *Repository) Labels(ctx context.Context) (map[storage.Hash][]Label, error) {
	if err := r.load(ctx); err != nil {
		return nil, err
	}
	r.needAllBranches()
	snapshot := r.glance(ctx)
	tags, err := r.tagsAsSeen(ctx)
	if err != nil {
		return nil, err
	}
	labels := map[storage.Hash][]Label{r.here.Revision: {{Kind: CurrentLabel}}}
	for name, tag := range tags {
		labels[tag.Revision] = append(labels[tag.Revision], Label{TagLabel, name})
	}
	if snapshot != nil {
		for _, theirs := range snapshot.Branches {
			r.track(theirs)
		}
	}
	for _, b := range r.state.Branches {
		if !b.Archived {
			if labels[b.Tip] = append(labels[b.Tip], Label{BranchLabel, b.name()}); b.Published && b.Remote != b.Tip {
				labels[b.Remote] = append(labels[b.Remote], Label{RemoteLabel, b.name()})
			}
		}
	}
	for _, some := range labels {
		slices.SortFunc(some, func(a, b Label) int { return cmp.Or(cmp.Compare(a.Kind, b.Kind), cmp.Compare(a.Name, b.Name)) })
	}
	return labels, context.Cause(ctx)
}
