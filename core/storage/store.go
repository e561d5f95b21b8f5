package storage

import "context"

// Immutable is one partition of a fragment store. Knowing a hash grants nothing:
// a fragment is found only under an address that it was put or copied to in this
// partition. Implementations are safe for concurrent use.
type Immutable interface {
	// Get returns the fragment at an address, checked against its hash. It fails
	// with ErrNotFound or ErrCorrupt rather than return other bytes.
	Get(ctx context.Context, address Address) (Fragment, error)

	// Stat returns the flags and content size of the fragment at an address, without
	// fetching its payload. It fails with ErrNotFound if there is none.
	Stat(ctx context.Context, address Address) (Flags, uint64, error)

	// Put stores a fragment under a context. Putting it again does nothing.
	// similar, if not zero, is the hash of a stored fragment that probably shares
	// most of its bytes, which the store may use to save space. A store may finish
	// the work later, and report a failure from a later Put or Flush.
	Put(ctx context.Context, fragment Fragment, context ID, similar Hash) error

	// Copy files the fragment at from under another context as well, without
	// moving its bytes. It fails with ErrNotFound if there is none.
	Copy(ctx context.Context, from Address, to ID) error

	// Query returns the presence of each address, in order.
	Query(ctx context.Context, addresses []Address) ([]Presence, error)

	// Flush makes all earlier puts and copies durable, and visible to other users
	// of the store. Until then only this value is sure to see them.
	Flush(ctx context.Context) error
}

// Presence says how much of an address a partition holds.
type Presence uint8

// The answers of Immutable.Query.
const (
	Absent Presence = iota
	InOtherContext
	Present
	// Obliterated is for good: putting the fragment again stores nothing.
	Obliterated
)

// Require fails with a *NotFoundError unless every address is present.
func Require(ctx context.Context, store Immutable, addresses ...Address) error {
	found, err := store.Query(ctx, addresses)
	if err != nil {
		return err
	}
	for i, presence := range found {
		if presence != Present {
			return &NotFoundError{Address: addresses[i], Obliterated: presence == Obliterated}
		}
	}
	return nil
}

// KeyType is the name space of a mutable key.
type KeyType uint8

// The key types of Lore's protocol.
const (
	KeyUntyped KeyType = iota
	KeyBranchMetadata
	KeyBranchID
	KeyBranchHead
	KeyRepositoryMetadata
	KeyRepositoryID
	KeyInstance
	KeyResolve
)

// Key names one value in a mutable store.
type Key struct {
	Partition ID
	Type      KeyType
	Name      Hash
}

// NewKey derives a key as Lore does, from the name of a function and its arguments.
func NewKey(partition ID, keyType KeyType, function string, arguments ...string) Key {
	text := append([]byte("urc"), function...)
	for _, argument := range arguments {
		text = append(text, argument...)
	}
	return Key{partition, keyType, Sum(text)}
}

// Mutable maps keys to 32-byte values. An absent key reads as zero.
// Implementations are safe for concurrent use.
type Mutable interface {
	// View calls read with a consistent view of all keys.
	View(ctx context.Context, read func(KeyReader) error) error

	// Update calls change with exclusive access. If change returns nil, its writes
	// are applied together and are durable when Update returns; otherwise none is.
	Update(ctx context.Context, change func(KeyWriter) error) error
}

// KeyReader reads keys for the length of a call to View or Update.
type KeyReader interface {
	Load(key Key) (Hash, error)
	// List returns the values of one type in a partition, by key name.
	List(partition ID, keyType KeyType) (map[Hash]Hash, error)
}

// KeyWriter also changes keys, and reads its own changes.
type KeyWriter interface {
	KeyReader
	// Store sets a key. Storing zero deletes it.
	Store(key Key, value Hash) error
}

// CompareAndSwap sets a key if it holds expected. It returns what the key held,
// so the swap happened if that equals expected.
func CompareAndSwap(ctx context.Context, store Mutable, key Key, expected, value Hash) (previous Hash, err error) {
	err = store.Update(ctx, func(keys KeyWriter) (err error) {
		if previous, err = keys.Load(key); err != nil || previous != expected {
			return err
		}
		return keys.Store(key, value)
	})
	return previous, err
}
