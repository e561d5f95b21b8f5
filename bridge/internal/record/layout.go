package record

import (
	"context"
	"maps"
	"slices"

	"github.com/lorebridge/lorebridge/core/fields"
	"github.com/lorebridge/lorebridge/core/storage"
)

// Slot is one entry of a Git tree, with its id left to the Lore node that it names.
type Slot struct{ ModeText, GitName, LoreName string }

// Layouts spells out, by Lore path, the trees that the usual rules would not
// rebuild: those with old modes, empty subtrees, disorder or unsafe names.
type Layouts map[string][]Slot

// LoadLayouts reads what Store wrote. The zero hash gives none.
func LoadLayouts(ctx context.Context, store storage.Immutable, hash storage.Hash) (Layouts, error) {
	data, err := storage.ReadAll(ctx, store, storage.Address{Hash: hash}, maxObjectSize)
	if err != nil {
		return nil, err
	}
	layouts := Layouts{}
	for in := fields.NewReader(data); in.More(); {
		path, slots := string(in.Sized()), fields.NewReader(in.Sized())
		for slots.More() {
			layouts[path] = append(layouts[path], Slot{string(slots.Sized()), string(slots.Sized()), string(slots.Sized())})
		}
		if in.Short() || slots.Short() {
			return nil, storage.Corruptf("the Git tree layouts in %s are malformed", hash)
		}
	}
	return layouts, nil
}

// Store writes the layouts, which replace previous, and returns their hash.
func (l Layouts) Store(ctx context.Context, store storage.Immutable, previous storage.Hash) (storage.Hash, error) {
	var data []byte
	for _, path := range slices.Sorted(maps.Keys(l)) {
		var slots []byte
		for _, slot := range l[path] {
			slots = fields.AppendSized(fields.AppendSized(fields.AppendSized(slots, slot.ModeText), slot.GitName), slot.LoreName)
		}
		data = fields.AppendSized(fields.AppendSized(data, path), slots)
	}
	return storage.WriteBytes(ctx, store, data, storage.WriteOptions{Previous: storage.Address{Hash: previous}})
}
