package bridge_test

import (
	"errors"
	"testing"

	"github.com/lorebridge/lorebridge/bridge/git"
	"github.com/lorebridge/lorebridge/bridge/internal/record"
	"github.com/lorebridge/lorebridge/core/revision"
	"github.com/lorebridge/lorebridge/core/storage"
)

func TestSealedRecordsAreStillChecked(t *testing.T) {
	p := newPair(t)
	commit := must(git.ParseID(p.commit("refs/heads/main", "main")))
	tree, other := must(git.ParseID(p.git("", "rev-parse", "main^{tree}"))), git.SHA1.EmptyTree()
	p.importAll()
	store := p.remote()
	main := must(store.Snapshot(ctx)).DefaultBranch()
	layouts := func(slot record.Slot) storage.Hash {
		return must(record.Layouts{"": {slot}}.Store(ctx, store, storage.Hash{}))
	}
	for what, claim := range map[string]record.Record{
		"":                   {Kind: record.Carrier, ID: commit, Tree: tree},
		"carrier's commit":   {Kind: record.Carrier, ID: other, Tree: tree},
		"carrier's tree":     {Kind: record.Carrier, ID: commit, Tree: other},
		"commit":             {Kind: record.Commit, ID: commit, Tree: tree, Parents: 1},
		"number of parents":  {Kind: record.Commit, ID: commit, Tree: tree, Parents: 3},
		"held tree":          {Kind: record.TreeHolder, ID: other, Tree: tree},
		"held blob":          {Kind: record.BlobHolder, ID: other, Tree: tree},
		"name in the layout": {Kind: record.Carrier, ID: commit, Tree: tree, Layouts: layouts(record.Slot{ModeText: "100644", GitName: "file", LoreName: "x"})},
	} {
		editor := must(must(revision.Load(ctx, store, main.Tip)).Edit(ctx, nil))
		place := record.Place{Parents: editor.Parents(), Tree: must(editor.WriteTree(ctx))}
		written := must(editor.Commit(ctx, claim.Seal(record.Standard(main.ID, 0, "", "", ""), place)))
		check(store.Flush(ctx))
		err := p.view().NewBuilder(nil).Build(ctx, written.Signature)
		if what == "" {
			check(err)
		} else if !errors.Is(err, storage.ErrCorrupt) {
			t.Errorf("a wrong %s gave %v", what, err)
		}
	}
}
