// Package record reads and writes what the bridge keeps in a revision's metadata,
// and turns metadata into commits. docs/mapping.md specifies every byte.
package record

import (
	"bytes"
	"context"
	"encoding/binary"
	"fmt"
	"math"

	"github.com/lorebridge/lorebridge/bridge/git"
	"github.com/lorebridge/lorebridge/core/delta"
	"github.com/lorebridge/lorebridge/core/fields"
	"github.com/lorebridge/lorebridge/core/metadata"
	"github.com/lorebridge/lorebridge/core/revision"
	"github.com/lorebridge/lorebridge/core/storage"
)

// Version is the version of the whole mapping.
const Version = 1

const (
	keyRecord  = "git-record"
	keyPatch   = "git-patch"
	keyLayouts = "git-layouts"
	keyForms   = "git-lfs"

	sealSize       = 16
	maxInlinePatch = 64 << 10
	maxObjectSize  = 1 << 30
)

var sealedKeys = []string{
	revision.KeyMessage, revision.KeyTimestamp, revision.KeyCreatedBy, revision.KeyCommittedBy, keyPatch, keyLayouts,
}

// Kind says what a revision stands for in Git.
type Kind uint8

// The kinds of revision.
const (
	// Native is a revision with no record, or whose seal fails: it was made in Lore.
	Native Kind = iota
	// Commit came from a Git commit.
	Commit
	// Carrier moves a branch to the commit of its last parent.
	Carrier
	// Join gathers further parents of an octopus merge, and stands for its own first.
	Join
	// TreeHolder and BlobHolder keep an object that a ref names outside any commit.
	TreeHolder
	BlobHolder
)

// IsCommit reports whether revisions of a kind map to a commit.
func (k Kind) IsCommit() bool { return k <= Join }

// Record is what a revision says of its origin in Git.
type Record struct {
	Kind Kind
	// ID is the object that the revision maps to, and Tree the id of its tree.
	ID, Tree git.ID
	// Parents counts a commit's distinct parents.
	Parents int
	// Layouts is the content that LoadLayouts reads, or zero.
	Layouts storage.Hash
	// Forms names the exceptions of package forms, or is zero for a tree without LFS.
	Forms storage.Hash

	patch       []byte
	storedPatch storage.Hash
}

// Place is what a seal ties a record to, besides the metadata.
type Place struct {
	Parents [2]storage.Hash
	Tree    storage.Hash
}

// Seal returns m with the record added.
func (r Record) Seal(m metadata.Metadata, place Place) metadata.Metadata {
	if !r.storedPatch.IsZero() {
		m = m.With(metadata.Address(keyPatch, storage.Address{Hash: r.storedPatch}))
	}
	if !r.Layouts.IsZero() {
		m = m.With(metadata.Address(keyLayouts, storage.Address{Hash: r.Layouts}))
	}
	if !r.Forms.IsZero() {
		m = m.With(metadata.Address(keyForms, storage.Address{Hash: r.Forms}))
	}
	body := fields.AppendSized(fields.AppendSized([]byte{Version, byte(r.Kind)}, r.ID.Bytes()), r.Tree.Bytes())
	body = append(binary.AppendUvarint(body, uint64(r.Parents)), r.patch...)
	return m.With(metadata.Bytes(keyRecord, append(seal(m, place, body), body...)))
}

func seal(m metadata.Metadata, place Place, body []byte) []byte {
	input := bytes.Join([][]byte{[]byte("lorebridge seal"), place.Parents[0][:], place.Parents[1][:], place.Tree[:]}, nil)
	for _, key := range sealedKeys {
		input = fields.AppendSized(input, m.Bytes(key))
	}
	if m.Has(keyForms) {
		input = fields.AppendSized(input, m.Bytes(keyForms))
	}
	hash := storage.Sum(append(input, body...))
	return hash[:sealSize]
}

// sealedBody returns nil unless a revision has a record whose seal holds.
func sealedBody(r *revision.Revision, m metadata.Metadata) []byte {
	stored := m.Bytes(keyRecord)
	if len(stored) <= sealSize || !bytes.Equal(stored[:sealSize], seal(m, Place{r.Parents, r.TreeHash}, stored[sealSize:])) {
		return nil
	}
	return stored[sealSize:]
}

// KindOf is Read for the kind alone. It takes what it cannot read for Native.
func KindOf(r *revision.Revision, m metadata.Metadata) Kind {
	if body := sealedBody(r, m); len(body) >= 2 && body[0] == Version {
		return Kind(body[1])
	}
	return Native
}

// Read returns the record in a revision's metadata, or a Native one.
func Read(r *revision.Revision, m metadata.Metadata, format git.Format) (Record, error) {
	body := sealedBody(r, m)
	if body == nil {
		return Record{}, nil
	}
	in := fields.NewReader(body)
	if version := in.Fixed(1)[0]; version != Version {
		return Record{}, fmt.Errorf("%w: it uses version %d of the Git mapping; upgrade Lorebridge", storage.ErrUnsupported, version)
	}
	record := Record{
		Kind: Kind(in.Fixed(1)[0]), ID: git.IDFrom(in.Sized()), Tree: git.IDFrom(in.Sized()),
		Parents: int(min(in.Number(), 1<<30)), patch: in.Rest(),
		Layouts: m.Address(keyLayouts).Hash, Forms: m.Address(keyForms).Hash, storedPatch: m.Address(keyPatch).Hash,
	}
	if in.Short() || record.Kind == Native || record.Kind > BlobHolder {
		return Record{}, storage.Corruptf("its Git record is malformed")
	}
	if len(record.ID.Bytes()) != format.Size() || len(record.Tree.Bytes()) != format.Size() {
		return Record{}, storage.Corruptf("its Git ids are not in the repository's object format, %s", format)
	}
	return record, nil
}

// SetPatch records how a commit's body differs from the predicted one.
func (r *Record) SetPatch(ctx context.Context, store storage.Immutable, predicted, body []byte) (err error) {
	if len(body) > maxObjectSize {
		return fmt.Errorf("a commit of %d bytes is over the limit of %d", len(body), maxObjectSize)
	}
	if bytes.Equal(predicted, body) {
		return nil
	}
	if r.patch = delta.Encode(predicted, body, math.MaxInt); len(r.patch) > maxInlinePatch {
		r.storedPatch, err = storage.WriteBytes(ctx, store, r.patch, storage.WriteOptions{})
		r.patch = nil
	}
	return err
}

// Restore is the inverse of SetPatch.
func (r Record) Restore(ctx context.Context, store storage.Immutable, predicted []byte) (body []byte, err error) {
	patch := r.patch
	if !r.storedPatch.IsZero() {
		if patch, err = storage.ReadAll(ctx, store, storage.Address{Hash: r.storedPatch}, math.MaxInt32); err != nil {
			return nil, err
		}
	}
	if len(patch) == 0 {
		return predicted, nil
	}
	if body, err = delta.Apply(nil, predicted, patch, maxObjectSize); err != nil {
		return nil, storage.Corruptf("its Git record does not fit its metadata")
	}
	return body, nil
}
