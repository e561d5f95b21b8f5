package bridge_test

import (
	"errors"
	"fmt"
	"maps"
	"path/filepath"
	"strings"
	"testing"

	"github.com/lorebridge/lorebridge/bridge"
	"github.com/lorebridge/lorebridge/bridge/git"
	"github.com/lorebridge/lorebridge/core/metadata"
	"github.com/lorebridge/lorebridge/core/remote"
	"github.com/lorebridge/lorebridge/core/storage"
	"github.com/lorebridge/lorebridge/exporter"
	"github.com/lorebridge/lorebridge/importer"
)

// expectRefs takes names without "refs/", and leaves out HEAD.
func (p pair) expectRefs(want map[string]string) {
	p.Helper()
	got := map[string]string{}
	for name, ref := range must(p.view().Refs(ctx)) {
		if name != git.Head {
			got[strings.TrimPrefix(name, "refs/")] = ref.ID.String()
		}
	}
	if !maps.Equal(got, want) {
		p.Errorf("the refs are %v, want %v", got, want)
	}
}

func symbolic(target string) remote.Ref {
	return remote.Ref{Details: metadata.Metadata{metadata.Text("target", target)}}
}

func TestDeletingABranchRenamesNoOther(t *testing.T) {
	p := newPair(t)
	main := p.commit("refs/heads/main", "main")
	p.commit("refs/heads/art", "art")
	p.importAll()
	store := p.remote()
	root := must(store.Snapshot(ctx)).DefaultBranch()
	// The highest id makes it the younger even within one millisecond.
	check(store.Update(ctx, remote.Update{Branches: []remote.BranchUpdate{{
		ID: storage.ID{0xFF, 0xFF, 0xFF}, Create: &remote.NewBranch{Name: "art/x", Stack: []remote.BranchPoint{{Branch: root.ID, Revision: root.Tip}}},
	}}}))

	p.git("", "update-ref", "-d", "refs/heads/art")
	p.git("", "update-ref", "refs/heads/art%2Fx", main)
	fresh := p.commit("refs/heads/art/x", "fresh")
	must(importer.Import(ctx, p.source, p.lore, importer.Options{Prune: true}))
	p.expectRefs(map[string]string{"heads/main": main, "heads/art%2Fx": main, "heads/art/x": fresh})
}

func TestDanglingSymbolicRefGivesWay(t *testing.T) {
	p := newPair(t)
	main := p.commit("refs/heads/main", "main")
	p.importAll()
	p.editTable(func(table remote.Refs, _ *remote.Snapshot) { table["refs/heads/old"] = symbolic("refs/heads/gone") })
	fresh := p.commit("refs/heads/old/x", "fresh")
	p.importAll()
	p.expectRefs(map[string]string{"heads/main": main, "heads/old/x": fresh})
}

func TestNoRefCanRuleOutAllBranches(t *testing.T) {
	p := newPair(t)
	empty := must(bridge.Create(ctx, p.lore, remote.NewRepository{}, bridge.Options{}))
	change := bridge.Change{Ref: bridge.Ref{Ref: git.Ref{Name: "refs/heads", ID: git.SHA1.EmptyTree()}}}
	if must(empty.Check(ctx, []bridge.Change{change}))[change.Name] == nil {
		t.Error("refs/heads was accepted as a name")
	}
	check(empty.Close())

	main := p.commit("refs/heads/main", "main")
	p.importAll()
	p.editTable(func(table remote.Refs, s *remote.Snapshot) {
		table[change.Name] = remote.Ref{Revision: s.DefaultBranch().Tip}
	})
	p.expectRefs(map[string]string{"heads/main": main})
}

func TestSymbolicRefsAreFollowedAsFarAsInGit(t *testing.T) {
	p := newPair(t)
	main := p.commit("refs/heads/main", "main")
	p.importAll()
	want := map[string]string{"heads/main": main}
	p.editTable(func(table remote.Refs, _ *remote.Snapshot) {
		table["refs/chain/loop"] = symbolic("refs/chain/loop")
		for steps, target := 1, "refs/heads/main"; steps < 20; steps++ {
			name := fmt.Sprint("refs/chain/", steps)
			if table[name], target = symbolic(target), name; steps <= 4 {
				want[strings.TrimPrefix(name, "refs/")] = main
			}
		}
	})
	p.expectRefs(want)
}

func TestSymbolicRefBringsItsTargetsTag(t *testing.T) {
	p := newPair(t)
	tag := p.put("tag", "object "+p.commit("refs/heads/main", "main")+"\ntype commit\ntag v1\ntagger A <a@b> 1 +0000\n\n")
	p.git("", "update-ref", "refs/tags/v1", tag)
	p.git("", "symbolic-ref", "refs/tags/latest", "refs/tags/v1")
	p.importAll()
	p.source = filepath.Join(t.TempDir(), "out.git")
	must(exporter.Export(ctx, p.lore, p.source, exporter.Options{Refs: []string{"latest"}}))
	if got := p.git("", "rev-parse", "latest^{tag}"); got != tag {
		t.Errorf("latest is %s, want %s", got, tag)
	}
}

func TestLaterVersionOfTheMappingIsRefused(t *testing.T) {
	p := newPair(t)
	p.commit("refs/heads/main", "main")
	p.importAll()
	p.editTable(func(_ remote.Refs, s *remote.Snapshot) {
		s.Metadata = s.Metadata.With(metadata.Number("git-mapping", 2))
	})
	if _, err := bridge.Open(ctx, p.lore, bridge.Options{}); !errors.Is(err, storage.ErrUnsupported) {
		t.Errorf("opening gave %v", err)
	}
}
