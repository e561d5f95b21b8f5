package repository

import (
	"cmp"
	"context"
	"slices"
	"strings"

	"github.com/lorebridge/lorebridge/core/merge"
	"github.com/lorebridge/lorebridge/core/metadata"
	"github.com/lorebridge/lorebridge/core/revision"
	"github.com/lorebridge/lorebridge/core/storage"
)

// SquashOptions say what Squash joins. Just one of Base and Last must be set.
type SquashOptions struct {
	// Base is a specifier. All that the branch has beyond its common ancestor with that is joined.
	Base string
	// Last is how many revisions to join, by first parents.
	Last int
	// Message replaces the revisions' messages. Otherwise Edit, if not nil, may reword them.
	Message string
	Edit    func(draft string) (string, error)
}

// Squash replaces the newest revisions of the branch with one that has the same files, and
// the author of the oldest. It returns how many there were. Edits and stages stay.
func (r *Repository) Squash(ctx context.Context, options SquashOptions) (result *Rewritten, count int, err error) {
	if (options.Base == "") == (options.Last == 0) || options.Last < 0 {
		return nil, 0, errorf(ErrInvalid, "a squash needs either the revision to keep or a number of revisions")
	}
	err = r.change(ctx, "squash", func() error {
		if err := r.requireAtTip(); err != nil {
			return err
		}
		base, err := r.squashBase(ctx, options)
		if err != nil {
			return err
		}
		joined, err := revision.Missing(ctx, r.store, []storage.Hash{r.here.Revision}, []storage.Hash{base})
		if err != nil {
			return err
		} else if count = len(joined); count < 2 {
			return errorf(ErrInvalid, "a squash takes two revisions or more, and there would be %d", count)
		}
		m, err := describeSquash(ctx, joined, options)
		if err != nil {
			return err
		}
		editor, err := r.editTowards(ctx, base, storage.Hash{}, r.here.Revision)
		if err != nil {
			return err
		}
		made, err := r.seal(ctx, editor, m)
		if err != nil {
			return err
		}
		r.here.Revision = made.Signature
		result, err = r.retip(ctx, r.branch(), made.Signature)
		return err
	})
	return result, count, err
}

func (r *Repository) squashBase(ctx context.Context, options SquashOptions) (storage.Hash, error) {
	state, err := r.revision(ctx, r.here.Revision)
	for count := 0; count < options.Last && err == nil; count++ {
		if state.Signature.IsZero() {
			return storage.Hash{}, errorf(ErrInvalid, "%s has only %d revisions", r.branch().name(), count)
		}
		state, err = r.revision(ctx, state.Parents[0])
	}
	if err != nil {
		return storage.Hash{}, err
	} else if options.Last > 0 {
		return state.Signature, nil
	}
	other, err := r.resolve(ctx, options.Base)
	if err != nil {
		return storage.Hash{}, err
	}
	bases, err := merge.Bases(ctx, r.store, state, other.Revision)
	if err != nil || len(bases) == 0 {
		return storage.Hash{}, cmp.Or(err, errorf(ErrInvalid, "%s has no history in common with %s", options.Base, r.branch().name()))
	}
	return bases[0].Signature, nil
}

// describeSquash credits the other authors in the lines that Git's hosts know.
func describeSquash(ctx context.Context, joined []*revision.Revision, options SquashOptions) (described metadata.Metadata, err error) {
	var messages, authors []string
	for _, state := range joined {
		m, err := state.Metadata(ctx)
		if err != nil {
			return nil, err
		}
		if state.Parents[1].IsZero() {
			messages = append(messages, strings.TrimSpace(m.Text(revision.KeyMessage)))
			if author := m.Text(revision.KeyCreatedBy); author != "" && !slices.Contains(authors, author) {
				authors = append(authors, author)
			}
		}
	}
	if len(authors) > 1 {
		const credit = "Co-authored-by: "
		messages = append(messages, credit+strings.Join(authors[1:], "\n"+credit))
	}
	message := cmp.Or(options.Message, strings.Join(messages, "\n\n"))
	if options.Message == "" && options.Edit != nil {
		message, err = options.Edit(message)
	}
	if described = (metadata.Metadata{metadata.Text(revision.KeyMessage, message)}); len(authors) > 0 {
		described = append(described, metadata.Text(revision.KeyCreatedBy, authors[0]))
	}
	return described, err
}
