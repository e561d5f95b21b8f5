package bridge_test

import (
	"fmt"
	"testing"

	"github.com/lorebridge/lorebridge/bridge"
	"github.com/lorebridge/lorebridge/core/remote"
	"github.com/lorebridge/lorebridge/core/revision"
	"github.com/lorebridge/lorebridge/core/storage"
)

func TestEmptyBranchTakesAnothersCommitByACarrier(t *testing.T) {
	p := newPair(t)
	check(must(bridge.Create(ctx, p.lore, remote.NewRepository{}, bridge.Options{})).Close())
	id := p.commit("refs/heads/topic", "topic")
	p.importAll()
	p.git("", "update-ref", "refs/heads/main", id)
	p.importAll()
	p.expectRefs(map[string]string{"heads/main": id, "heads/topic": id})

	store := p.remote()
	snapshot := must(store.Snapshot(ctx))
	own := snapshot.Branches[remote.BranchID("topic\x001")].Tip
	if carrier := must(revision.Load(ctx, store, snapshot.DefaultBranch().Tip)); carrier.Parents != [2]storage.Hash{own} {
		t.Errorf("the tip of main has the parents %v, want only %s", carrier.Parents, own)
	}
	if found := must(p.view().Lookup(ctx, "main")); found.Revision != own {
		t.Errorf("main's commit maps to %s, want %s", found.Revision, own)
	}
}

func TestDeepStackKeepsBothEnds(t *testing.T) {
	p := newPair(t)
	tip := p.commit("refs/heads/main", "main")
	tree := p.git("", "rev-parse", "main^{tree}")
	for depth := 1; depth <= 18; depth++ {
		tip = p.put("commit", "tree "+tree+"\nparent "+tip+"\nauthor A <a@b> 1 +0000\ncommitter A <a@b> 1 +0000\n\n")
		p.git("", "update-ref", fmt.Sprint("refs/heads/b", depth), tip)
	}
	p.importAll()
	snapshot := must(p.remote().Snapshot(ctx))
	stack := snapshot.Branches[remote.BranchID("b18\x001")].Stack()
	if len(stack) != 16 || stack[0].Branch != remote.BranchID("b17\x001") || stack[15].Branch != snapshot.DefaultBranch().ID {
		t.Errorf("the stack is %v", stack)
	}
}
