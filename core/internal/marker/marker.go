// Package marker reads and writes the one-line file that says what a directory holds,
// and in which version of its format.
package marker

import (
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"

	"github.com/lorebridge/lorebridge/core/disk"
	"github.com/lorebridge/lorebridge/core/storage"
)

// Marker is a file with a line such as "Lorebridge repository, format 1".
type Marker struct {
	File, What string
	Version    int
}

func (m Marker) prefix() string { return fmt.Sprintf("Lorebridge %s, format ", m.What) }

func (m Marker) line() string { return fmt.Sprintln(m.prefix() + fmt.Sprint(m.Version)) }

// Check fails unless a directory has the marker. If the file is absent, the error is
// that of opening it.
func (m Marker) Check(dir string) error {
	content, err := os.ReadFile(filepath.Join(dir, m.File))
	version, isOurs := strings.CutPrefix(string(content), m.prefix())
	switch {
	case err != nil || string(content) == m.line():
		return err
	case isOurs && strings.HasSuffix(version, "\n"):
		return fmt.Errorf("%w: %s has format %s; upgrade Lorebridge", storage.ErrUnsupported, dir, strings.TrimSpace(version))
	default:
		return m.Damaged(dir)
	}
}

// Damaged returns the error for a directory of this kind that lacks a sound marker.
func (m Marker) Damaged(dir string) error {
	return storage.Corruptf("%s should hold the line %q", filepath.Join(dir, m.File), strings.TrimSpace(m.line()))
}

// Write gives a directory the marker, durably.
func (m Marker) Write(dir string) error {
	return disk.WriteFile(filepath.Join(dir, m.File), func(w io.Writer) error {
		_, err := io.WriteString(w, m.line())
		return err
	})
}
