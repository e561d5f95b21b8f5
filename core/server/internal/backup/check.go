package backup

import (
	"context"
	"fmt"
	"io"
	"path"
	"strings"

	"github.com/lorebridge/lorebridge/core/progress"
)

// Damage is a file of a backup that is not as it was written.
type Damage struct {
	// File starts at the backup's directory.
	File    string `json:"file"`
	Problem string `json:"problem"`
	// PartOf is the file of the data directory that needs it, or "keys".
	PartOf string `json:"partOf,omitempty"`
}

// DamageError reports a backup that cannot be restored.
type DamageError struct {
	Dir string
	All []Damage
}

func (e *DamageError) Error() string {
	lines := []string{fmt.Sprintf("the backup in %s is damaged:", e.Dir)}
	for _, d := range e.All {
		line := fmt.Sprintf("  %s %s", d.File, d.Problem)
		if d.PartOf != "" {
			line += "; it is part of " + d.PartOf
		}
		lines = append(lines, line)
	}
	return strings.Join(lines, "\n")
}

// reader reads the files of a backup, and notes their damage.
type reader struct {
	archive
	meter  *progress.Meter
	buffer []byte
	found  []Damage
}

func newReader(a archive, m *manifest, phase string, report progress.Func) *reader {
	return &reader{archive: a, meter: report.Start(phase, m.countPieces()), buffer: make([]byte, pieceSize)}
}

// copy writes nothing more once any damage has been found, but goes on to find the rest.
func (r *reader) copy(ctx context.Context, f file, to io.Writer) error {
	for _, p := range f.Pieces {
		content, problem, err := r.read(p, r.buffer)
		if problem != "" {
			r.found = append(r.found, Damage{path.Join(piecesDir, p.Hash.String()), problem, f.Path})
		} else if err == nil && len(r.found) == 0 {
			_, err = to.Write(content)
		}
		if err != nil {
			return err
		}
		r.meter.Count(p.Size)
		if r.meter.Step(); ctx.Err() != nil {
			return context.Cause(ctx)
		}
	}
	return nil
}

func (r *reader) damage() error {
	if len(r.found) == 0 {
		return nil
	}
	return &DamageError{string(r.archive), r.found}
}

// Check reads all of a backup.
func Check(ctx context.Context, dir string, report progress.Func) (Summary, error) {
	m, unlock, err := archive(dir).open(ctx)
	if err != nil {
		return Summary{}, err
	}
	defer unlock()
	r := newReader(archive(dir), m, "Checking the backup", report)
	for _, f := range m.all() {
		if err := r.copy(ctx, f, io.Discard); err != nil {
			return Summary{}, err
		}
	}
	return m.summary(), r.damage()
}
