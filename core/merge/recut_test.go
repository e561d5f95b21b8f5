package merge

import (
	"bytes"
	"testing"

	"github.com/lorebridge/lorebridge/core/internal/expect"
)

func TestAFileThatWasOnlyCutAgainIsUnchanged(t *testing.T) {
	r, content := newRepository(t), bytes.Repeat([]byte("\x00binary"), 100)
	root := r.rewrite(r.commit(files{"f": "1", "g": "2"}), content, 64)
	recut := r.rewrite(root, content, 100)
	for _, other := range []files{{"g": "2"}, {"f": "symlink g", "g": "2"}} {
		for _, sides := range []Sides{{root, recut, r.commit(other, root)}, {root, r.commit(other, root), recut}} {
			o := r.merge(sides, Options{})
			expect.Equal(t, "conflicts", o.Conflicts, nil)
			expect.Equal(t, "files", o.files, other)
		}
	}
	edited := r.rewrite(root, bytes.ToUpper(content), 100)
	expect.Equal(t, "conflicts", r.merge(Sides{root, edited, r.commit(files{"g": "2"}, root)}, Options{}).conflicts(), map[string][]Kind{"f": {ModifiedAndDeleted}})
}
