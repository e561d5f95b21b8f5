package exporter

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"path/filepath"

	"github.com/lorebridge/lorebridge/bridge"
	"github.com/lorebridge/lorebridge/bridge/lfs"
	"github.com/lorebridge/lorebridge/core/disk"
	"github.com/lorebridge/lorebridge/core/storage"
)

// IDMapName is the file in which an export that does without holes leaves the ids that changed.
const IDMapName = "lore-id-map"

// HolesError stops an export that needs content which is gone. It matches bridge.ErrHole.
type HolesError struct{ *bridge.Holes }

func (e *HolesError) Error() string {
	var first bridge.Hole
	for _, first = range e.Holes.Holes {
		if !first.Accepted {
			break
		}
	}
	return fmt.Sprintf("the history has a hole: the content of %s in revision %s is gone", first.Path, first.Revision)
}

func (e *HolesError) Unwrap() error { return bridge.ErrHole }

// blameHoles replaces a failure that holes explain.
func blameHoles(ctx context.Context, from *bridge.Repository, selection bridge.Selection, failure error) error {
	if !bridge.IsDamage(failure) && !errors.Is(failure, lfs.ErrMissing) {
		return failure
	}
	if holes, err := from.FindHoles(ctx, selection); err == nil && holes.Open() > 0 {
		return &HolesError{holes}
	}
	return failure
}

// WriteIDMap writes a line for each commit that changes, parents first: its old id, or "-" if that
// is not known, its new id and its revision.
func WriteIDMap(w io.Writer, holes *bridge.Holes) error {
	out := bufio.NewWriter(w)
	for _, change := range holes.Commits {
		old := change.Old.String()
		if change.Old.IsZero() {
			old = "-"
		}
		_, _ = fmt.Fprintln(out, old, change.New, change.Revision) // Flush reports any error.
	}
	return out.Flush()
}

func saveIDMap(gitDir string, holes *bridge.Holes) error {
	if holes == nil || len(holes.Commits) == 0 {
		return nil
	}
	return disk.WriteFile(filepath.Join(gitDir, IDMapName), func(w io.Writer) error { return WriteIDMap(w, holes) })
}

// damageKind tells content that was removed on purpose from damage.
func damageKind(err error) DifferenceKind {
	if errors.Is(err, storage.ErrObliterated) {
		return Obliterated
	}
	return Damaged
}
