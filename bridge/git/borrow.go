package git

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
)

// Borrow makes a bare repository in an empty directory that reads r's objects as its own and
// has a ref for each of some tips. What is added to it leaves r as it is.
func (r *Repository) Borrow(ctx context.Context, dir string, tips []ID) (*Repository, error) {
	borrower, err := Init(ctx, dir, r.Format)
	if err != nil {
		return nil, err
	}
	// One file is much quicker than a ref at a time.
	var packed strings.Builder
	for i, tip := range tips {
		fmt.Fprintf(&packed, "%s refs/borrowed/%09d\n", tip, i)
	}
	if err := os.WriteFile(filepath.Join(borrower.objectsDir, "info", "alternates"), []byte(r.objectsDir+"\n"), 0o666); err != nil {
		return nil, err
	}
	if _, err := os.Stat(filepath.Join(borrower.Dir, "reftable")); errors.Is(err, os.ErrNotExist) {
		return borrower, os.WriteFile(filepath.Join(borrower.Dir, "packed-refs"), []byte(packed.String()), 0o666)
	}
	changes := make([]RefChange, len(tips))
	for i, tip := range tips {
		changes[i] = RefChange{Name: fmt.Sprintf("refs/borrowed/%09d", i), New: tip}
	}
	return borrower, borrower.UpdateRefs(ctx, changes)
}
