// Package togit turns Lore trees into Git objects. A tree is converted as a change
// to one whose Git form is known, so that it costs what changed, but the result
// never depends on which one that is.
package togit

import (
	"context"
	"errors"
	"io"

	"github.com/lorebridge/lorebridge/bridge/git"
	"github.com/lorebridge/lorebridge/bridge/internal/forms"
	"github.com/lorebridge/lorebridge/bridge/internal/holes"
	"github.com/lorebridge/lorebridge/bridge/internal/record"
	"github.com/lorebridge/lorebridge/core/cache"
	"github.com/lorebridge/lorebridge/core/revision"
	"github.com/lorebridge/lorebridge/core/storage"
)

const (
	// The memory that a Builder spends on what it has built.
	treeCacheSize = 48 << 20
	blobCacheSize = 48 << 20
)

// Sink receives objects, each after those that it names. Its methods are those of git.Pack.
type Sink interface {
	CanBeBase(id git.ID) bool
	Add(t git.Type, id git.ID, body []byte, base git.ID, baseBody []byte) error
	AddStream(size int64, write func(io.Writer) error) (git.ID, error)
	Read(id git.ID) ([]byte, error)
}

// Discard is a Sink that keeps nothing.
type Discard git.Format

// CanBeBase implements Sink.
func (Discard) CanBeBase(git.ID) bool { return false }

// Add implements Sink.
func (Discard) Add(git.Type, git.ID, []byte, git.ID, []byte) error { return nil }

// Read implements Sink.
func (Discard) Read(git.ID) ([]byte, error) { return nil, nil }

// AddStream implements Sink.
func (d Discard) AddStream(size int64, write func(io.Writer) error) (git.ID, error) {
	hasher := git.Format(d).NewHasher(git.Blob, size)
	err := write(hasher)
	return hasher.ID(), err
}

// Builder converts trees for one sink. It is not safe for concurrent use.
type Builder struct {
	// Watcher is shown the bytes of the files that are read.
	Watcher io.Writer
	// KeepGoing makes Build read on past damaged files, and then fail with Damage.
	KeepGoing bool
	// Filter, if not nil, leaves blobs out.
	Filter *Filter
	// Holes lists the content that is not read.
	Holes holes.List

	store    storage.Immutable
	format   git.Format
	sink     Sink
	pointers Pointers
	expected []storage.Address
	// elsewhere returns the body of a tree that the sink did not get, or nil.
	elsewhere func(git.ID) []byte
	trees     *cache.LRU[git.ID, []byte]
	blobs     *cache.LRU[storage.Hash, git.ID]
}

// NewBuilder returns a builder. elsewhere supplies the trees of known versions that
// it did not build; where it returns nil, the directory is converted whole.
func NewBuilder(store storage.Immutable, format git.Format, sink Sink, pointers Pointers, elsewhere func(git.ID) []byte) *Builder {
	return &Builder{
		Watcher: io.Discard, store: store, format: format, sink: sink, pointers: pointers, elsewhere: elsewhere,
		trees: cache.New[git.ID, []byte](treeCacheSize), blobs: cache.New[storage.Hash, git.ID](blobCacheSize),
	}
}

// Damage holds an error for each file of a tree that could not be read.
type Damage []error

func (d Damage) Error() string   { return errors.Join(d...).Error() }
func (d Damage) Unwrap() []error { return d }

// Version is a Lore tree with all that decides its Git form.
type Version struct {
	Tree    *revision.Tree
	Layouts record.Layouts
	Forms   *forms.View
	// Links holds the settings of links, by path.
	Links map[string]revision.LinkSettings
}

// Build gives the sink every object of next that base, whose Git tree is baseID,
// does not have, and returns the id of next's tree.
func (b *Builder) Build(ctx context.Context, base Version, baseID git.ID, next Version) (git.ID, error) {
	comparison, err := revision.Compare(ctx, base.Tree, next.Tree)
	if err != nil {
		return git.ID{}, err
	}
	c := conversion{Builder: b, comparison: comparison, base: base, next: next, relaid: relaid(base, next)}
	id, err := c.directory(ctx, "", known{revision.Root, baseID}, revision.Root, 0)
	if c.damage != nil {
		if err != nil {
			c.damage = append(c.damage, err)
		}
		return git.ID{}, c.damage
	}
	if err == nil && id == b.format.EmptyTree() {
		err = b.addTree(id, nil, git.ID{}, nil)
	}
	return id, err
}

func (b *Builder) addTree(id git.ID, body []byte, base git.ID, baseBody []byte) error {
	b.trees.Add(id, body, cap(body))
	b.trees.Retire(base)
	return b.sink.Add(git.Tree, id, body, base, baseBody)
}

// treeBody returns a tree that was built or is known, if it is to be had.
func (b *Builder) treeBody(id git.ID) (body []byte, ok bool, err error) {
	if body, ok = b.trees.Get(id); ok || id == b.format.EmptyTree() {
		return body, true, nil
	}
	if body, err = b.sink.Read(id); body == nil && err == nil {
		body = b.elsewhere(id)
	}
	if body != nil {
		b.trees.Add(id, body, cap(body))
	}
	return body, body != nil, err
}
