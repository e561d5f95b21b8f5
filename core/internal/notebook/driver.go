// Package notebook compares and merges Jupyter notebooks of nbformat 4 by cell.
//
// A notebook is never decoded and written anew. Its values stay as the file spells them, and
// a merge splices those, so unknown keys, numbers and layout come through. Only what both sides
// changed is written here, in the file's own style.
//
// The work grows with the size of the files, and with n log n of their cells.
package notebook

import (
	"bytes"
	"slices"

	"github.com/lorebridge/lorebridge/core/diff"
)

// Driver is the diff.Driver for notebooks.
type Driver struct{}

// MaxSize implements diff.Driver.
func (Driver) MaxSize() int64 { return 128 << 20 }

// HasMarkers implements diff.Driver. Markers in outputs do not count.
func (Driver) HasMarkers(content []byte) bool {
	n, err := parse(content)
	if err != nil {
		// A line of a cell starts after a quote, or after an escaped line feed.
		lines := bytes.ReplaceAll(content, []byte(`\n`), []byte("\n"))
		return diff.HasMarkers(bytes.ReplaceAll(lines, []byte(`"`), []byte("\n")))
	}
	return slices.ContainsFunc(n.cells, func(c *cell) bool { return diff.HasMarkers([]byte(c.source)) })
}
