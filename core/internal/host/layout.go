package host

import (
	"context"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/lorebridge/lorebridge/core/kv"
	"github.com/lorebridge/lorebridge/core/storage"
)

// CheckKeys fails if a directory with the stores "packs" and "keys" has lost the second.
// A creation that was interrupted is not mistaken for that: it makes the keys first.
func CheckKeys(ctx context.Context, dir string) error {
	if packs, _ := fs.Glob(os.DirFS(dir), "packs/*.pack"); len(packs) == 0 {
		return nil
	}
	keys := filepath.Join(dir, "keys")
	if exists, err := kv.DB(keys).Exists(ctx); exists || err != nil {
		return err
	}
	return storage.Corruptf("the database %s, which holds the refs, is missing; restore that directory from a backup", keys)
}
