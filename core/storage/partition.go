package storage

import "strings"

// namedMark starts the id of a named partition. No UUID of version 7, as repositories get,
// does so for millennia.
const namedMark = "\xffsto"

// NamedPartition returns the id of a partition that belongs to no repository: the bytes
// ff 73 74 6f, then the first 12 of the name's hash.
func NamedPartition(name string) (id ID) {
	hash := Sum([]byte(name))
	copy(id[copy(id[:], namedMark):], hash[:])
	return id
}

// IsNamedPartition reports whether id has the form that NamedPartition gives, which no
// repository may take.
func (id ID) IsNamedPartition() bool { return strings.HasPrefix(string(id[:]), namedMark) }
