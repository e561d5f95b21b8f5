package bridge

import (
	"github.com/lorebridge/lorebridge/bridge/internal/record"
	"github.com/lorebridge/lorebridge/core/metadata"
	"github.com/lorebridge/lorebridge/core/revision"
	"github.com/lorebridge/lorebridge/core/storage"
)

// StandsFor returns the parents that Git sees in place of a revision, given its metadata: the
// target of a carrier, or the two that a join gathers. For any other revision it returns nil.
func StandsFor(r *revision.Revision, m metadata.Metadata) []storage.Hash {
	switch kind := record.KindOf(r, m); {
	case kind == record.Join:
		return []storage.Hash{r.Parents[0], r.Parents[1]}
	case kind != record.Carrier:
		return nil
	case r.Parents[1].IsZero():
		return []storage.Hash{r.Parents[0]}
	}
	return []storage.Hash{r.Parents[1]}
}
