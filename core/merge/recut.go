package merge

import (
	"context"

	"github.com/lorebridge/lorebridge/core/revision"
)

// holdsSame reports whether two entries have one kind, mode and content, however that was cut.
// It is asked only where the answer no is a conflict, so that is its answer if it cannot read them.
func (m *merger) holdsSame(ctx context.Context, a, b revision.Entry) bool {
	if a.Mode != b.Mode {
		return false
	}
	same, _ := m.sameContent(ctx, Version{Node: revision.Node{Entry: a}}, Version{Node: revision.Node{Entry: b}})
	return same
}

// stored returns the merged entry with the address at which its content can be read now.
func (f *file) stored() revision.Entry {
	entry := f.entry
	entry.Address = f.source
	return entry
}
