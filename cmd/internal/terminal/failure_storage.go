package terminal

import (
	"context"
	"errors"
	"io/fs"

	"github.com/lorebridge/lorebridge/core/blobstore"
	"github.com/lorebridge/lorebridge/core/remote"
	"github.com/lorebridge/lorebridge/core/storage"
)

// storageAdvice comes before advice where there is no repository.
var storageAdvice = []struct {
	kind error
	code int
	hint string
}{
	{blobstore.ErrInvalid, ExitBadArguments, ""},
	{blobstore.ErrNoStore, exitBadPath, ""},
	{blobstore.ErrNoRemote, exitNoRemote, ""},
	{blobstore.ErrRepository, exitDenied, "Use a partition with a name, from which nothing is collected, or go on with --force."},
	{remote.ErrDenied, exitDenied, "The operator opens a partition with `lore-server grant USER storage/NAME read|write|admin`."},
	{storage.ErrObliterated, exitNoFragment, "That is for good. The same bytes can be stored under another context."},
	{storage.ErrNotFound, exitNoFragment, "Check the store, the remote, the partition, and the context that ends the address."},
	{storage.ErrCorrupt, ExitFailure, "Put the same content again to repair it, or name a remote that has it."},
	{fs.ErrNotExist, exitNoFile, ""},
}

// ExplainStorage is Explain for work with package blobstore.
func ExplainStorage(ctx context.Context, err error) *Failure {
	failure := Explain(ctx, err)
	for _, known := range storageAdvice {
		if errors.Is(err, known.kind) && failure.Code != exitInterrupted {
			return &Failure{known.code, failure.Message, known.hint}
		}
	}
	return failure
}
