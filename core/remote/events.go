package remote

import "github.com/lorebridge/lorebridge/core/storage"

// EventKind says what an Event reports.
type EventKind uint8

// The kinds of event.
const (
	// Subscribed says that nothing is missed from here on. If it comes again, the
	// connection was lost for a while, and so were the events of that time.
	Subscribed EventKind = iota
	BranchCreated
	BranchPushed
	BranchArchived
	PathsLocked
	PathsUnlocked
	// ContentObliterated comes only from a server.
	ContentObliterated
)

// Event is something that happened in a repository.
type Event struct {
	Kind   EventKind
	Branch storage.ID
	// User is who pushed, locked or unlocked. A directory knows only who holds a lock and
	// who committed a revision, and gives those.
	User string
	// Revision and Number are those of the new tip.
	Revision storage.Hash
	Number   uint64
	Paths    []string
	Address  storage.Address
}

// Listed is a repository as a list of them shows it.
type Listed struct {
	ID          storage.ID `json:"id"`
	Name        string     `json:"name"`
	Description string     `json:"description,omitempty"`
}
