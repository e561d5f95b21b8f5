// Package togit turns Lore trees into Git objects. A tree is converted as a change
// to one whose Git form is known, so that it costs what changed, but the result
// never depends on which one that is.
package togit

import (
	"context"
	"errors"
	"io"
	"strings"

	"github.com/lorebridge/lorebridge/bridge/git"
	"github.com/lorebridge/lorebridge/bridge/internal/record"
	"github.com/lorebridge/lorebridge/core/cache"
	"github.com/lorebridge/lorebridge/core/revision"
	"github.com/lorebridge/lorebridge/core/storage"
)

const (
	// The memory that a Builder spends on what it has built.
	treeCacheSize = 48 << 20
	blobCacheSize = 48 << 20
	// maxBuffered is the largest file that is read whole, and so can be a delta.
	maxBuffered = 32 << 20
)

// Sink receives objects, each after those that it names. Its methods are those of git.Pack.
type Sink interface {
	Add(t git.Type, id git.ID, body []byte, base git.ID, readBase func() []byte) error
	AddStream(size int64, write func(io.Writer) error) (git.ID, error)
	Read(id git.ID) ([]byte, error)
}

// Discard is a Sink that keeps nothing.
type Discard git.Format

// Add implements Sink.
func (Discard) Add(git.Type, git.ID, []byte, git.ID, func() []byte) error { return nil }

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

	store  storage.Immutable
	format git.Format
	sink   Sink
	// elsewhere returns the body of a tree that the sink did not get, or nil.
	elsewhere func(git.ID) []byte
	trees     *cache.LRU[git.ID, []byte]
	blobs     *cache.LRU[storage.Hash, git.ID]
}

// NewBuilder returns a builder. elsewhere supplies the trees of known versions that
// it did not build; where it returns nil, the directory is converted whole.
func NewBuilder(store storage.Immutable, format git.Format, sink Sink, elsewhere func(git.ID) []byte) *Builder {
	return &Builder{
		io.Discard, false, store, format, sink, elsewhere,
		cache.New[git.ID, []byte](treeCacheSize), cache.New[storage.Hash, git.ID](blobCacheSize),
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
}

// Build gives the sink every object of next that base, whose Git tree is baseID,
// does not have, and returns the id of next's tree.
func (b *Builder) Build(ctx context.Context, base Version, baseID git.ID, next Version) (git.ID, error) {
	comparison, err := revision.Compare(ctx, base.Tree, next.Tree)
	if err != nil {
		return git.ID{}, err
	}
	c := conversion{b, comparison, base, next, relaid(base.Layouts, next.Layouts), nil}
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
	return b.sink.Add(git.Tree, id, body, base, func() []byte { return baseBody })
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

// File converts a file or link. previous, with the id previousID, is an earlier version or absent.
func (b *Builder) File(ctx context.Context, node, previous revision.Node, previousID git.ID) (git.Mode, git.ID, error) {
	if node.Type == revision.Link {
		id, err := b.addBlob(record.LinkText(node.Entry), git.ID{}, nil)
		return git.ModeFile, id, err
	}
	kind := revision.KindOf(node.Address.Context)
	if kind == revision.Submodule && node.Size == uint64(2*b.format.Size()+1) {
		text, err := storage.ReadAll(ctx, b.store, node.Address, maxBuffered)
		id, parseErr := git.ParseID(strings.TrimSuffix(string(text), "\n"))
		if err != nil || parseErr == nil {
			return git.ModeSubmodule, id, err
		}
	}
	mode := git.ModeFile
	if kind == revision.Symlink {
		mode = git.ModeSymlink
	} else if node.Mode&revision.ModeExecutable != 0 {
		mode = git.ModeExecutable
	}
	if id, built := b.blobs.Get(node.Address.Hash); built {
		return mode, id, nil
	}
	id, err := b.blob(ctx, node, previous, previousID)
	if err == nil {
		b.blobs.Add(node.Address.Hash, id, 64)
	}
	return mode, id, err
}

func (b *Builder) blob(ctx context.Context, node, previous revision.Node, previousID git.ID) (git.ID, error) {
	if node.Size > maxBuffered {
		content, err := storage.Open(ctx, b.store, node.Address)
		if err != nil {
			return git.ID{}, err
		}
		return b.sink.AddStream(content.Size(), func(w io.Writer) error {
			return content.WriteRange(ctx, io.MultiWriter(w, b.Watcher), 0, content.Size())
		})
	}
	body, err := storage.ReadAll(ctx, b.store, node.Address, maxBuffered)
	if err != nil {
		return git.ID{}, err
	}
	_, _ = b.Watcher.Write(body)
	return b.addBlob(body, previousID, func() []byte {
		if previous.Type != revision.File || previous.Size > maxBuffered {
			return nil
		}
		// Without its base the blob is simply stored whole.
		base, _ := storage.ReadAll(ctx, b.store, previous.Address, maxBuffered)
		return base
	})
}

func (b *Builder) addBlob(body []byte, base git.ID, readBase func() []byte) (git.ID, error) {
	id := b.format.Sum(git.Blob, body)
	return id, b.sink.Add(git.Blob, id, body, base, readBase)
}
