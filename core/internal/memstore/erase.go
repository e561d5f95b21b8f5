package memstore

import "github.com/lorebridge/lorebridge/core/storage"

// Erase obliterates some content, as packstore does: reading it fails with storage.ErrObliterated
// from now on, and its fragments go, except for those that other content of its context lists.
func (f *Fragments) Erase(partition storage.ID, address storage.Address) {
	f.mu.Lock()
	defer f.mu.Unlock()
	listings := map[storage.Hash]int{}
	for _, partitions := range f.byHash {
		for _, child := range partitions[partition][address.Context].Children() {
			listings[child.Hash]++
		}
	}
	var remove func(storage.Hash)
	remove = func(hash storage.Hash) {
		partitions := f.byHash[hash]
		children := partitions[partition][address.Context].Children()
		if delete(partitions[partition], address.Context); len(partitions[partition]) == 0 {
			delete(partitions, partition)
		}
		if len(partitions) == 0 {
			delete(f.byHash, hash)
		}
		for _, child := range children {
			if listings[child.Hash]--; listings[child.Hash] == 0 {
				remove(child.Hash)
			}
		}
	}
	remove(address.Hash)
	f.erased[name{partition, address}] = true
}
