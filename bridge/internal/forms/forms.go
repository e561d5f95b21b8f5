// Package forms decides whether a Lore file is in Git as itself or as an LFS pointer.
// The tree's .gitattributes files give the usual form, and a revision from Git lists
// the files that had another. docs/mapping.md specifies both.
package forms

import (
	"context"
	"errors"
	"path"
	"strings"

	"github.com/lorebridge/lorebridge/bridge/internal/holes"
	"github.com/lorebridge/lorebridge/bridge/internal/names"
	"github.com/lorebridge/lorebridge/bridge/lfs"
	"github.com/lorebridge/lorebridge/core/cache"
	"github.com/lorebridge/lorebridge/core/revision"
	"github.com/lorebridge/lorebridge/core/storage"
)

// RulesFile is the name of the files that hold LFS patterns.
const RulesFile = ".gitattributes"

// The memory that a Reader spends on each kind of thing that it has parsed.
const cacheSize = 32 << 20

// Form is what Git has for a file. The zero Form is the file's own content.
type Form struct {
	IsPointer bool
	// Spelling is the pointer, if that is not as git-lfs writes it.
	Spelling string
}

// Spelled returns the form of a pointer that Git has as some text.
func Spelled(p lfs.Pointer, text []byte) Form {
	if string(text) == string(p.Text()) {
		return Form{IsPointer: true}
	}
	return Form{true, string(text)}
}

// Reader reads what decides forms. It is not safe for concurrent use.
type Reader struct {
	store      storage.Immutable
	holes      holes.List
	rules      *cache.LRU[storage.Hash, *rules]
	exceptions *cache.LRU[storage.Hash, Exceptions]
}

// NewReader returns a Reader for a store, in which it reads none of some holes.
func NewReader(store storage.Immutable, accepted holes.List) *Reader {
	return &Reader{store, accepted, cache.New[storage.Hash, *rules](cacheSize), cache.New[storage.Hash, Exceptions](cacheSize)}
}

// Tree is a revision's tree, or an editor's.
type Tree interface {
	Lookup(ctx context.Context, dir revision.NodeID, name string) (revision.Node, error)
}

// View gives the forms of the files in one tree. The nil View is that of a revision
// without LFS, in which every file is itself.
type View struct {
	*Reader
	// Hash names the Exceptions, which must not be changed.
	Hash       storage.Hash
	Exceptions Exceptions

	tree   Tree
	scopes map[string]*scope
}

// View reads the exceptions of a tree. The zero hash gives none.
func (r *Reader) View(ctx context.Context, tree Tree, exceptions storage.Hash) (*View, error) {
	loaded, err := r.loadExceptions(ctx, exceptions)
	return &View{r, exceptions, loaded, tree, map[string]*scope{}}, err
}

// Form returns the form of the node at a path.
func (v *View) Form(ctx context.Context, path string, node revision.Node) (Form, error) {
	if v == nil || !isRegular(node) {
		return Form{}, nil
	}
	if exception, listed := v.Exceptions[path]; listed && exception.Content == node.Address.Hash {
		return exception.Form, nil
	}
	return v.Usual(ctx, path, node)
}

// Tracks reports whether an LFS pattern covers a path.
func (v *View) Tracks(ctx context.Context, file string) (bool, error) {
	dir, name := path.Split(file)
	s, err := v.scope(ctx, strings.TrimSuffix(dir, "/"))
	return err == nil && gitName(name) != RulesFile && s.tracks(gitName(name)), err
}

// Usual returns the form that a node has unless it is an exception.
func (v *View) Usual(ctx context.Context, file string, node revision.Node) (Form, error) {
	if !isRegular(node) || node.Size == 0 {
		return Form{}, nil
	}
	if tracked, err := v.Tracks(ctx, file); !tracked {
		return Form{}, err
	}
	_, text, err := v.Pointer(ctx, node)
	return Form{IsPointer: text == nil}, err
}

// Pointer reads a file whose own content is a pointer. For any other node, text is nil.
// Content that is gone counts as other content, so that a small LFS file keeps its form.
func (r *Reader) Pointer(ctx context.Context, node revision.Node) (p lfs.Pointer, text []byte, err error) {
	if !isRegular(node) || node.Size > lfs.MaxPointerSize || node.Size < lfs.MinPointerSize || r.holes.Has(node.Address) {
		return p, nil, nil
	}
	text, err = storage.ReadAll(ctx, r.store, node.Address, lfs.MaxPointerSize)
	if errors.Is(err, storage.ErrNotFound) {
		return p, nil, nil
	}
	p, isPointer := lfs.Parse(text)
	if !isPointer {
		text = nil
	}
	return p, text, err
}

// RulesDiffer reports whether a directory's own rules may give its files, or those below
// it, other forms in one view than in another. Either may be nil.
func RulesDiffer(ctx context.Context, dir string, before, after *View) (bool, error) {
	old, err := before.scope(ctx, dir)
	if err != nil {
		return false, err
	}
	next, err := after.scope(ctx, dir)
	if err != nil || old.rules.hash == next.rules.hash {
		return false, err
	}
	return old.isActive || next.isActive || old.rules.namesFilter || next.rules.namesFilter, nil
}

// SetsLFS reports whether a node is a file of rules that could make anything a pointer.
func (r *Reader) SetsLFS(ctx context.Context, node revision.Node) (bool, error) {
	if gitName(node.Name) != RulesFile {
		return false, nil
	}
	found, err := r.loadRules(ctx, node)
	return err == nil && found.setsLFS, err
}

func isRegular(node revision.Node) bool {
	kind := revision.KindOf(node.Address.Context)
	return node.Type == revision.File && kind != revision.Symlink && kind != revision.Submodule
}

// gitName does not look at a name's neighbours, so that only a file's own path decides its form.
func gitName(name string) string {
	if !strings.Contains(name, names.MarkerStart) {
		return name
	}
	if decoded, ordinal := names.Decode(name); ordinal > 0 {
		return decoded
	}
	return name
}
