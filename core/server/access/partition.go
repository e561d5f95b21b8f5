package access

import (
	"strings"

	"github.com/lorebridge/lorebridge/core/storage"
)

// PartitionPrefix starts what a grant calls a named partition, and so the name of no repository.
const PartitionPrefix = "storage/"

// PartitionLevel returns the user's level in a storage.NamedPartition, which a grant
// for "storage/NAME", "storage/*" or "*" gives.
func (u User) PartitionLevel(id storage.ID) Level {
	level := u.Level(PartitionPrefix + "*")
	for _, g := range []grants{u.own, u.shared} {
		for pattern, granted := range g {
			if name, isPartition := strings.CutPrefix(pattern, PartitionPrefix); isPartition && storage.NamedPartition(name) == id {
				level = max(level, granted)
			}
		}
	}
	return level
}
