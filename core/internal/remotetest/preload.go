package remotetest

import (
	"slices"

	"github.com/lorebridge/lorebridge/core/internal/expect"
	"github.com/lorebridge/lorebridge/core/revision"
	"github.com/lorebridge/lorebridge/core/storage"
)

// testPreload also gives it hashes that name no revision, which are the reader's to find out.
func testPreload(u *user) {
	t, ctx, root := u.t, u.t.Context(), u.start()
	second := u.commit(root, "a")
	tip := u.commit(second, "b")
	u.must(push(mainID, root, tip))
	wanted := []storage.Hash{root, {1}, tip, none, second, u.snapshot().MetadataHash, tip}
	for _, parts := range []revision.Parts{revision.HeaderParts, revision.TreeParts, revision.AllParts} {
		reader := u.another()
		for range reader.Preload(ctx, wanted, parts) {
			break
		}
		expect.Equal(t, "revisions", slices.Collect(reader.Preload(ctx, wanted, parts)), wanted)
		expect.Equal(t, "of none", slices.Collect(reader.Preload(ctx, nil, parts)), nil)
		reader.publishes("root", "a", "b")
	}
}
