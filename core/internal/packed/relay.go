package packed

import (
	"context"

	"github.com/lorebridge/lorebridge/core/storage"
)

// Taker is a remote that can be given fragments as another store keeps them.
type Taker interface {
	// TakePacked is Put for a fragment that the remote lacks, which can be read there only after
	// Flush. whole may be called until then, if the packed form will not do.
	TakePacked(ctx context.Context, f Fragment, whole func() (storage.Fragment, error)) error
}

// Giver is a remote that can give a fragment in the form in which it arrives.
type Giver interface {
	// GivePacked waits for a fragment that was prefetched, and returns it whole. If it reports
	// false, or the fragment proves wrong, Get says why.
	GivePacked(ctx context.Context, address storage.Address) (Fragment, bool)
}
