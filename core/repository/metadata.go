package repository

import (
	"context"
	"io"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/lorebridge/lorebridge/core/internal/edges"
	"github.com/lorebridge/lorebridge/core/metadata"
	"github.com/lorebridge/lorebridge/core/remote"
	"github.com/lorebridge/lorebridge/core/revision"
	"github.com/lorebridge/lorebridge/core/storage"
)

// SubjectKind is a kind of thing that has metadata.
type SubjectKind string

// The kinds of subject. Changes to a revision's and a file's are staged, and frozen by the next
// commit. The others change at once, on the remote if that has the subject.
const (
	OfRepository SubjectKind = "repository"
	OfBranch     SubjectKind = "branch"
	OfRevision   SubjectKind = "revision"
	OfFile       SubjectKind = "file"
)

// Subject is something that has metadata.
type Subject struct {
	Kind SubjectKind
	// Name is a file's path, or a branch's name if it is not the current one.
	Name string
	// Revision is a specifier, for reading a revision's or a file's. If it is empty, what is
	// staged comes before the current revision's.
	Revision string
}

// MetadataValue is an entry to set.
type MetadataValue struct {
	metadata.Entry
	// Content, if not nil, is stored apart, and the entry's value becomes its address.
	Content io.Reader
}

// readOnlyKeys are those that Lore, or the mapping to Git, sets and relies on.
var readOnlyKeys = map[SubjectKind][]string{
	OfRepository: {
		remote.KeyName, remote.KeyCreator, remote.KeyCreated, remote.KeyDefaultBranch, remote.KeyDefaultBranchName,
		"refs", "git-mapping", "git-object-format",
	},
	OfBranch: {remote.KeyID, remote.KeyName, remote.KeyCategory, remote.KeyCreator, remote.KeyCreated, remote.KeyStack, remote.KeyParent, remote.KeyBranchPoint},
	OfRevision: {
		revision.KeyBranch, revision.KeyTimestamp, revision.KeyCommittedBy, revision.KeyServerMerge,
		revision.KeyPickedFrom, revision.KeyRevertedFrom, revision.KeyRestoredFrom,
	},
	OfFile: {edges.Dependencies, edges.Dependents},
}

// emptyValues holds the keys that can be changed but must be there.
var emptyValues = map[SubjectKind]metadata.Entry{
	OfRepository: metadata.Text(remote.KeyDescription, ""), OfBranch: metadata.Bool(remote.KeyProtect, false),
}

// commitRoom is kept free in a revision's metadata for the keys that a commit adds.
const commitRoom = 4 << 10

// Metadata returns that of a subject. A file's dependencies are not part of it.
func (r *Repository) Metadata(ctx context.Context, of Subject) (metadata.Metadata, error) {
	if err := r.load(ctx); err != nil {
		return nil, err
	}
	switch of.Kind {
	case OfRepository:
		_, err := r.trySnapshot(ctx)
		return r.state.Metadata.Metadata, err
	case OfBranch:
		b, err := r.findBranch(ctx, of.Name)
		if err != nil {
			return nil, err
		}
		_, err = r.trySnapshot(ctx)
		return b.Metadata.Metadata, err
	case OfFile:
		tree, err := r.stagedTree(ctx, of.Revision)
		if err != nil {
			return nil, err
		}
		m, err := tree.metadata(ctx, of.Name)
		return m.Without(stagedEdgesKey), err
	}
	if staged := r.stage().Metadata; of.Revision == "" && !staged.IsZero() {
		return staged.Metadata, nil
	}
	found, err := r.resolve(ctx, of.Revision)
	if err != nil {
		return nil, err
	}
	return found.Metadata(ctx)
}

// SetMetadata sets some keys. It fails with ErrInvalid for one that is read-only, and with
// ErrTooLarge if the whole would be over metadata.MaxSize.
func (r *Repository) SetMetadata(ctx context.Context, of Subject, values ...MetadataValue) error {
	for _, v := range values {
		if err := checkKey(of.Kind, v.Key); err != nil {
			return err
		}
		if empty := emptyValues[of.Kind]; v.Key == empty.Key && (v.Type != empty.Type || v.Content != nil) {
			return errorf(ErrInvalid, "%q cannot hold that kind of value", v.Key)
		} else if v.Type == metadata.TypeText && !utf8.Valid(v.Value) {
			return errorf(ErrInvalid, "the value of %q is not UTF-8; store it with --binary", v.Key)
		}
	}
	return r.change(ctx, "metadata set", func() error {
		entries := make([]metadata.Entry, len(values))
		for i, v := range values {
			if entries[i] = v.Entry; v.Content != nil {
				if of.Kind == OfFile {
					if err := r.requireOwnPaths(ctx, "give it a binary value", []string{of.Name}); err != nil {
						return err
					}
				}
				hash, err := storage.Write(ctx, r.store.Local(), v.Content, storage.WriteOptions{})
				if entries[i] = metadata.Address(v.Key, storage.Address{Hash: hash}); err != nil {
					return err
				}
			}
		}
		return r.editMetadata(ctx, of, func(m metadata.Metadata) (metadata.Metadata, error) {
			limit := metadata.MaxSize
			if of.Kind == OfRevision {
				limit -= commitRoom
			}
			if m = m.With(entries...); len(m.Encode()) > limit {
				return nil, errorf(ErrTooLarge, "the metadata of a %s holds at most 1 MiB; store long values with --binary", of.Kind)
			}
			return m, nil
		})
	})
}

// ClearMetadata removes some keys, or all that users chose. It fails with ErrNotFound for one
// that is not there.
func (r *Repository) ClearMetadata(ctx context.Context, of Subject, keys ...string) error {
	for _, key := range keys {
		if err := checkKey(of.Kind, key); err != nil {
			return err
		}
	}
	empty := emptyValues[of.Kind]
	return r.change(ctx, "metadata clear", func() error {
		return r.editMetadata(ctx, of, func(m metadata.Metadata) (metadata.Metadata, error) {
			if len(keys) == 0 {
				return slices.DeleteFunc(slices.Clone(m), func(e metadata.Entry) bool { return checkKey(of.Kind, e.Key) == nil && e.Key != empty.Key }), nil
			}
			if i := slices.IndexFunc(keys, func(key string) bool { return !m.Has(key) }); i >= 0 {
				return nil, errorf(ErrNotFound, "there is no key %q to clear", keys[i])
			}
			if m = m.Without(keys...); slices.Contains(keys, empty.Key) {
				m = m.With(empty)
			}
			return m, nil
		})
	})
}

func checkKey(kind SubjectKind, key string) error {
	switch {
	case key == "" || !utf8.ValidString(key) || strings.ContainsRune(key, 0):
		return errorf(ErrInvalid, "%q cannot be a key, which is some UTF-8 text", key)
	case slices.Contains(readOnlyKeys[kind], key):
		return errorf(ErrInvalid, "the key %q of a %s is read-only", key, kind)
	}
	return nil
}

type metadataEdit func(metadata.Metadata) (metadata.Metadata, error)

func (r *Repository) editMetadata(ctx context.Context, of Subject, edit metadataEdit) (err error) {
	switch {
	case of.Revision != "":
		return errorf(ErrInvalid, "the metadata of a revision that is committed cannot change")
	case of.Kind == OfRepository:
		return r.editShared(ctx, nil, edit)
	case of.Kind == OfBranch:
		b, err := r.findBranch(ctx, of.Name)
		if err != nil {
			return err
		}
		return r.editShared(ctx, b, edit)
	case of.Kind == OfRevision:
		r.stage().Metadata.Metadata, err = edit(r.stage().Metadata.Metadata)
		return err
	}
	tree, err := r.stagedTree(ctx, "")
	if err != nil {
		return err
	}
	m, err := tree.metadata(ctx, of.Name)
	if of.Name == "" {
		err = errorf(ErrBadPath, "the top directory has no metadata of its own; set the repository's")
	}
	if err == nil {
		m, err = edit(m)
	}
	if err != nil {
		return err
	}
	return tree.setMetadata(ctx, of.Name, m)
}
