package repository

import (
	"encoding/json"
	"maps"
	"slices"
	"time"

	"github.com/lorebridge/lorebridge/core/metadata"
	"github.com/lorebridge/lorebridge/core/remote"
	"github.com/lorebridge/lorebridge/core/revision"
	"github.com/lorebridge/lorebridge/core/storage"
)

// state is all that a clone knows apart from its fragments.
type state struct {
	ID storage.ID `json:"id"`
	// Metadata is the repository's, as last seen on the remote.
	Metadata blob `json:"metadata"`
	// Branches holds those that were made or used here.
	Branches map[storage.ID]*branch `json:"branches"`
	// Tags holds, by short name, changes to tags that the remote has not been told of.
	Tags map[string]*pendingTag `json:"tags,omitempty"`
	// Stashes is newest first.
	Stashes   []stash                  `json:"stashes,omitempty"`
	Instances map[storage.ID]*instance `json:"instances"`

	// read is how things stood when the state was last read or written, if the store is shared.
	// Only what reconcile knows of is saved there.
	read common
}

// blob is metadata that JSON holds in its stored form.
type blob struct{ metadata.Metadata }

func (b blob) MarshalJSON() ([]byte, error) { return json.Marshal(b.Encode()) }

func (b *blob) UnmarshalJSON(text []byte) (err error) {
	var data []byte
	if err = json.Unmarshal(text, &data); err == nil {
		b.Metadata, err = metadata.Decode(data)
	}
	return err
}

func (b blob) IsZero() bool { return len(b.Metadata) == 0 }

type branch struct {
	ID storage.ID `json:"-"`
	// Metadata has the keys that a remote gives a branch.
	Metadata blob         `json:"metadata"`
	Tip      storage.Hash `json:"tip"`
	// Published says that the remote has the branch, and Remote is its tip as last seen.
	Published bool         `json:"published,omitempty"`
	Remote    storage.Hash `json:"remote,omitzero"`
	// Shared is the remote's tip as of the last push or sync. What lies beyond it is this
	// clone's own work.
	Shared   storage.Hash `json:"shared,omitzero"`
	Archived bool         `json:"archived,omitempty"`
}

func (b *branch) described() remote.Branch {
	return remote.Branch{ID: b.ID, Tip: b.Tip, Archived: b.Archived, Metadata: b.Metadata.Metadata}
}

func (b *branch) name() string { return b.described().Name() }

// pendingTag has a zero revision if the tag is to be deleted.
type pendingTag struct {
	Revision storage.Hash `json:"revision"`
	Details  blob         `json:"details,omitzero"`
	// Force replaces a tag that the remote has.
	Force bool `json:"force,omitempty"`
}

// stash is a revision, on no branch, whose first parent is where the edits were made.
type stash struct {
	Revision storage.Hash `json:"revision"`
	Message  string       `json:"message"`
	Time     time.Time    `json:"time"`
	// Stages is what was staged, and Dirty all that had changed.
	Stages map[string]*stage `json:"stages,omitempty"`
	Dirty  marks             `json:"dirty,omitempty"`
	// Instance is the working tree that it belongs to, if the store is shared.
	Instance storage.ID `json:"instance,omitzero"`
}

// instance is one working tree.
type instance struct {
	Path     string       `json:"path"`
	Branch   storage.ID   `json:"branch"`
	Revision storage.Hash `json:"revision"`
	Extent   extent       `json:"extent,omitzero"`
	// Partial lists the revisions of which some files were written by an update that did
	// not finish. Cloning says that even one file may be incomplete.
	Partial []storage.Hash `json:"partial,omitempty"`
	Cloning bool           `json:"cloning,omitempty"`
	// Stages is by name. Dirty holds the changes that were last seen on disk.
	Stages    map[string]*stage `json:"stages,omitempty"`
	UsedStage string            `json:"usedStage,omitempty"`
	Dirty     marks             `json:"dirty,omitempty"`
	Operation *operation        `json:"operation,omitempty"`
	Mounts    mountState        `json:"mounts,omitzero"`
	// On a shared store, OperationTip is the branch's when the operation began, and Version is
	// new at every save.
	OperationTip *storage.Hash `json:"operationTip,omitempty"`
	Version      storage.ID    `json:"version,omitzero"`
}

// stage is what one commit is to take.
type stage struct {
	Paths marks `json:"paths,omitempty"`
	// Metadata is added to the revision's.
	Metadata blob `json:"metadata,omitzero"`
	// FileMetadata replaces that of some paths, apart from their dependencies. Changes to
	// those are under stagedEdgesKey.
	FileMetadata map[string]blob `json:"fileMetadata,omitempty"`
}

func (s *stage) isEmpty() bool {
	return s == nil || len(s.Paths)+len(s.Metadata.Metadata)+len(s.FileMetadata) == 0
}

// marks records changes by path. A mark never holds content: what counts is the disk.
type marks map[string]mark

type mark struct {
	Action revision.Action
	// From is the source of a move or copy. The source of a move has a mark of its own,
	// unless it differs only in case.
	From  string
	IsDir bool
	// Replaces says that a file stands where a directory was, or the reverse.
	Replaces bool
}

func (m marks) paths() []string { return slices.Sorted(maps.Keys(m)) }

// prepare makes every map usable after reading.
func (s *state) prepare() {
	ensure(&s.Branches)
	ensure(&s.Tags)
	ensure(&s.Instances)
	maps.DeleteFunc(s.Branches, func(_ storage.ID, b *branch) bool { return b == nil })
	for id, b := range s.Branches {
		b.ID = id
	}
	maps.DeleteFunc(s.Tags, func(_ string, tag *pendingTag) bool { return tag == nil })
	maps.DeleteFunc(s.Instances, func(_ storage.ID, i *instance) bool { return i == nil })
	for _, i := range s.Instances {
		ensure(&i.Stages)
		ensure(&i.Dirty)
	}
}

func ensure[M ~map[K]V, K comparable, V any](m *M) {
	if *m == nil {
		*m = M{}
	}
}
