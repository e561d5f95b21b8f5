package library

import (
	"fmt"

	"github.com/lorebridge/lorebridge/core/connect"
	"github.com/lorebridge/lorebridge/core/storage"
)

// Flags adjust a function.
type Flags uint32

// The flags of lore.h.
const (
	Force Flags = 1 << iota
	DryRun
	Local
	Remote
	Offline
	Cache
	NoCommit
	FastForward
	Mine
	Theirs
	BothParents
	Prune
	AllowMissingLFS
	InMemory

	knownFlags Flags = 1<<iota - 1
)

func (f Flags) has(all Flags) bool { return f&all == all }

// Allow fails if any flag but some is set.
func (f Flags) Allow(allowed Flags) error {
	if unknown := f &^ knownFlags; unknown != 0 {
		return fmt.Errorf("%w: this library does not know the flags %#x; upgrade Lorebridge", storage.ErrUnsupported, uint32(unknown))
	} else if other := f &^ allowed; other != 0 {
		return badArguments("the flags %#x do not apply here", uint32(other))
	}
	return nil
}

// consistent fails if two flags are set that ask a working tree for opposite things.
func (f Flags) consistent() error {
	for _, pair := range []Flags{Local | Remote, Mine | Theirs, NoCommit | FastForward} {
		if f.has(pair) {
			return badArguments("the flags %#x exclude each other", uint32(pair))
		}
	}
	return nil
}

// Options is lore_options.
type Options struct {
	Flags                          Flags
	Identity, Token, AuthorityFile string
}

func (o Options) connection() connect.Options {
	return connect.Options{Identity: o.Identity, Token: o.Token, AuthorityFile: o.AuthorityFile}
}
