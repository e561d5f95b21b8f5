package idmap

import (
	"context"

	"github.com/lorebridge/lorebridge/bridge/git"
	"github.com/lorebridge/lorebridge/bridge/lfs"
	"github.com/lorebridge/lorebridge/core/storage"
)

const contentPrefix = "o"

func contentKey(oid lfs.OID) string   { return contentPrefix + string(oid[:]) }
func oidKey(hash storage.Hash) string { return "h" + string(hash[:]) }
func blobKey(id git.ID) string        { return "b" + string(id.Bytes()) }

// AddContent notes the oid of some content.
func (m *Map) AddContent(oid lfs.OID, address storage.Address) {
	m.unsaved[contentKey(oid)], m.unsaved[oidKey(address.Hash)] = address.Append(nil), oid[:]
	m.unsaved[contentPrefix], m.hasContents, m.isPrecious = []byte{1}, new(true), true
}

// hasAnyContent saves opening the database for each pointer of an import.
func (m *Map) hasAnyContent(ctx context.Context) bool {
	if m.hasContents == nil {
		m.hasContents = new(m.get(ctx, contentPrefix) != nil)
	}
	return *m.hasContents
}

// Refresh takes up the oids that other processes have noted.
func (m *Map) Refresh() { m.hasContents = nil }

// Content returns the address of the content with an oid.
func (m *Map) Content(ctx context.Context, oid lfs.OID) (storage.Address, bool) {
	if !m.hasAnyContent(ctx) {
		return storage.Address{}, false
	}
	return m.address(ctx, contentKey(oid))
}

// OID returns the oid of the content with a hash.
func (m *Map) OID(ctx context.Context, hash storage.Hash) (oid lfs.OID, found bool) {
	found = m.hasAnyContent(ctx) && copy(oid[:], m.get(ctx, oidKey(hash))) == len(oid)
	return oid, found
}

// AddBlob notes where the content of a blob is.
func (m *Map) AddBlob(id git.ID, address storage.Address) {
	m.unsaved[blobKey(id)], m.isPrecious = address.Append(nil), true
}

// Blob returns what AddBlob noted.
func (m *Map) Blob(ctx context.Context, id git.ID) (storage.Address, bool) {
	return m.address(ctx, blobKey(id))
}

func (m *Map) address(ctx context.Context, key string) (storage.Address, bool) {
	if value := m.get(ctx, key); len(value) == storage.AddressSize {
		return storage.AddressFrom(value), true
	}
	return storage.Address{}, false
}
