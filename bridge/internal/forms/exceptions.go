package forms

import (
	"context"
	"encoding/binary"
	"maps"
	"math"
	"slices"

	"github.com/lorebridge/lorebridge/core/fields"
	"github.com/lorebridge/lorebridge/core/revision"
	"github.com/lorebridge/lorebridge/core/storage"
)

// Exception is the form of a file for as long as it has some content.
type Exception struct {
	Content storage.Hash
	Form
}

// Exceptions holds, by Lore path, the files that do not have their usual form.
type Exceptions map[string]Exception

func (r *Reader) loadExceptions(ctx context.Context, hash storage.Hash) (Exceptions, error) {
	if known, ok := r.exceptions.Get(hash); ok || hash.IsZero() {
		return known, nil
	}
	data, err := storage.ReadAll(ctx, r.store, storage.Address{Hash: hash}, math.MaxInt32)
	if err != nil {
		return nil, err
	}
	in, loaded := fields.NewReader(data), Exceptions{}
	count := in.Number()
	for in.More() {
		path := string(in.Sized())
		loaded[path] = Exception{storage.Hash(in.Fixed(len(hash))), Form{in.Number() == 1, string(in.Sized())}}
	}
	if in.Short() || count != uint64(len(loaded)) {
		return nil, storage.Corruptf("the list of LFS exceptions in %s is malformed", hash)
	}
	r.exceptions.Add(hash, loaded, 2*len(data))
	return loaded, nil
}

// Edit gathers the exceptions of a new tree, starting from those of a View of it.
type Edit struct {
	view *View
	// changed is nil until there is a change.
	changed Exceptions
}

// Edit starts an Edit. The tree must have its final shape.
func (v *View) Edit() *Edit { return &Edit{view: v} }

// Set gives the node at a path a form.
func (e *Edit) Set(ctx context.Context, path string, node revision.Node, form Form) error {
	usual, err := e.view.Usual(ctx, path, node)
	if exception := (Exception{node.Address.Hash, form}); form == usual {
		e.Remove(path)
	} else if present, listed := e.current()[path]; !listed || present != exception {
		e.own()[path] = exception
	}
	return err
}

// Remove forgets a path.
func (e *Edit) Remove(path string) {
	if _, listed := e.current()[path]; listed {
		delete(e.own(), path)
	}
}

func (e *Edit) current() Exceptions {
	if e.changed != nil {
		return e.changed
	}
	return e.view.Exceptions
}

func (e *Edit) own() Exceptions {
	if e.changed == nil {
		e.changed = Exceptions{}
		maps.Copy(e.changed, e.view.Exceptions)
	}
	return e.changed
}

// Store returns the hash of the exceptions, which is not zero even if there are none.
func (e *Edit) Store(ctx context.Context) (storage.Hash, error) {
	if e.changed == nil && !e.view.Hash.IsZero() {
		return e.view.Hash, nil
	}
	data := binary.AppendUvarint(nil, uint64(len(e.changed)))
	for _, path := range slices.Sorted(maps.Keys(e.changed)) {
		exception, isPointer := e.changed[path], byte(0)
		if exception.IsPointer {
			isPointer = 1
		}
		data = append(fields.AppendSized(data, path), exception.Content[:]...)
		data = fields.AppendSized(append(data, isPointer), exception.Spelling)
	}
	return storage.WriteBytes(ctx, e.view.store, data, storage.WriteOptions{Previous: storage.Address{Hash: e.view.Hash}})
}

// Differences returns the paths at which two views have other exceptions. Either may be nil.
func Differences(before, after *View) (paths []string) {
	var sides [2]View
	for i, view := range []*View{before, after} {
		if view != nil {
			sides[i] = *view
		}
	}
	if sides[0].Hash == sides[1].Hash {
		return nil
	}
	for i, side := range sides {
		for path, exception := range side.Exceptions {
			if other, listed := sides[1-i].Exceptions[path]; !listed || other != exception {
				paths = append(paths, path)
			}
		}
	}
	return paths
}
