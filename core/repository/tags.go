package repository

import (
	"context"
	"maps"
	"regexp"
	"slices"
	"strings"
	"sync"
	"time"
	"unicode/utf8"

	"github.com/lorebridge/lorebridge/core/metadata"
	"github.com/lorebridge/lorebridge/core/remote"
	"github.com/lorebridge/lorebridge/core/revision"
	"github.com/lorebridge/lorebridge/core/storage"
)

// Tag is a name for a revision.
type Tag struct {
	Name     string
	Revision storage.Hash
	// Details has a revision's keys for message, creator and time, if the tag was annotated
	// here. Other writers of the ref table have keys of their own.
	Details metadata.Metadata
	// Pending says that the remote has not been told of it.
	Pending bool
}

func (r *Repository) describeTag(name string, ref remote.Ref) Tag {
	return Tag{name, ref.Revision, ref.Details, r.state.Tags[name] != nil}
}

// Tags lists them by name: the remote's, as last seen if it cannot be asked, with the
// changes that were made here.
func (r *Repository) Tags(ctx context.Context) (all []Tag, err error) {
	if err := r.load(ctx); err != nil {
		return nil, err
	}
	tags, err := r.tags(ctx)
	for _, name := range slices.Sorted(maps.Keys(tags)) {
		all = append(all, r.describeTag(name, tags[name]))
	}
	return all, err
}

var (
	// unfitForRef matches what other version control systems cannot have in a tag's name.
	unfitForRef = regexp.MustCompile(`[\x00-\x20\x7f~^:?*\[\\]|\.\.|@\{|(^|/)($|[./])|\.lock($|/)|\.$|^-`)
	// readsAsSpecifier matches the names that would mean another revision.
	readsAsSpecifier = sync.OnceValue(func() *regexp.Regexp {
		return regexp.MustCompile(`(?i)^([0-9]+|[0-9a-f]{64}|latest|head|@.*|refs/tags/.*)$`)
	})
)

func checkTagName(name string) error {
	switch {
	case !utf8.ValidString(name) || len(name) > remote.MaxNameLength || unfitForRef.MatchString(name):
		return errorf(ErrInvalid, "%q cannot be the name of a tag; use letters, digits and - _ . in parts joined by /", name)
	case readsAsSpecifier().MatchString(name):
		return errorf(ErrInvalid, "%q would be taken for another revision; choose a name such as v1.0", name)
	default:
		return nil
	}
}

// nestedWith returns a name in a table that is a directory of another, or the reverse. Clients
// that keep refs as files cannot have both.
func nestedWith(table remote.Refs, name string) string {
	for other := range table {
		if strings.HasPrefix(other, name+"/") || strings.HasPrefix(name, other+"/") {
			return other
		}
	}
	return ""
}

// TagOptions adjust CreateTag.
type TagOptions struct {
	// Revision is a specifier. The default is the current revision.
	Revision string
	// Message, if not empty, annotates the tag, along with who made it and when.
	Message string
	// Force replaces a tag of that name, here and on the remote.
	Force bool
}

// CreateTag names a revision. The remote learns of it at the next push. It fails with
// ErrTagExists if the name is taken.
func (r *Repository) CreateTag(ctx context.Context, name string, options TagOptions) (Tag, error) {
	return changing(ctx, r, "tag", func() (Tag, error) {
		if err := checkTagName(name); err != nil {
			return Tag{}, err
		}
		target, err := r.resolve(ctx, options.Revision)
		if err != nil {
			return Tag{}, err
		} else if target.Signature.IsZero() {
			return Tag{}, errorf(ErrNoRevision, "a tag names a revision, and there is none yet; commit first")
		}
		tags, err := r.tags(ctx)
		if _, taken := tags[name]; err == nil && taken && !options.Force {
			err = errorf(ErrTagExists, "there is already a tag %s", name)
		} else if other := nestedWith(tags, name); other != "" {
			err = errorf(ErrInvalid, "there is a tag %s, so there cannot be a tag %s too; choose another name", other, name)
		}
		if err != nil {
			return Tag{}, err
		}
		// A deletion that is pending has become a replacement.
		tag := &pendingTag{Revision: target.Signature, Force: options.Force || r.state.Tags[name] != nil}
		if options.Message != "" {
			tag.Details = blob{metadata.Metadata{
				metadata.Text(revision.KeyMessage, options.Message), metadata.Text(revision.KeyCreatedBy, r.identity()),
				metadata.Number(revision.KeyTimestamp, uint64(time.Now().UnixMilli())),
			}}
		}
		r.state.Tags[name] = tag
		return r.describeTag(name, tag.ref()), nil
	})
}

// DeleteTags removes all of some tags or none, and returns them. The remote loses those
// that are Pending in the result at the next push.
func (r *Repository) DeleteTags(ctx context.Context, names ...string) ([]Tag, error) {
	return changing(ctx, r, "tag", func() (deleted []Tag, err error) {
		tags, err := r.tags(ctx)
		if err != nil {
			return nil, err
		}
		for _, name := range slices.Compact(slices.Sorted(slices.Values(names))) {
			ref, found := tags[name]
			if !found {
				return nil, errorf(ErrNotFound, "there is no tag %s; `lore tag list` shows them", name)
			}
			// A tag that was only ever here must not take the remote's namesake with it.
			if own := r.state.Tags[name]; own != nil && !own.Force || r.config.Remote == "" {
				delete(r.state.Tags, name)
			} else {
				r.state.Tags[name] = &pendingTag{}
			}
			deleted = append(deleted, r.describeTag(name, ref))
		}
		return deleted, nil
	})
}

// PushTags publishes the changes to tags, with the revisions that they name, and moves no
// branch. A deleted tag has a zero revision in the result. If the remote has others in
// the way of some, it fails with ErrTagExists after publishing the rest.
func (r *Repository) PushTags(ctx context.Context) (pushed []Tag, err error) {
	var refused []string
	err = r.change(ctx, "tag push", func() error {
		var p *publication
		err := r.updateAgainOnRace(ctx, func(u *uploader, snapshot *remote.Snapshot) (remote.Update, error) {
			p = &publication{uploader: *u}
			if err := p.addTags(ctx, snapshot); err != nil {
				return remote.Update{}, err
			}
			return p.changes, p.send(ctx, snapshot, remote.BranchUpdate{})
		})
		if err != nil {
			return err
		}
		for _, name := range p.Tags {
			tag := r.state.Tags[name]
			delete(r.state.Tags, name)
			pushed = append(pushed, r.describeTag(name, tag.ref()))
		}
		refused = slices.Sorted(maps.Keys(r.state.Tags))
		_, err = r.tags(ctx) // What is listed offline from now on includes them.
		return err
	})
	if err == nil && len(refused) > 0 {
		err = errorf(ErrTagExists, "the remote has other tags in the way of %s", strings.Join(refused, ", "))
	}
	return pushed, err
}
