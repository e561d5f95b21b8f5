package bridge_test

import (
	"context"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/lorebridge/lorebridge/bridge"
	"github.com/lorebridge/lorebridge/core/connect"
	"github.com/lorebridge/lorebridge/core/remote"
	"github.com/lorebridge/lorebridge/importer"
)

var ctx = context.Background()

func check(err error) {
	if err != nil {
		panic(err)
	}
}

func must[T any](value T, err error) T {
	check(err)
	return value
}

// pair is a bare Git repository, and a place for a Lore one.
type pair struct {
	*testing.T
	source, lore string
}

func newPair(t *testing.T) pair {
	t.Setenv("XDG_CACHE_HOME", t.TempDir())
	t.Setenv("GIT_CONFIG_GLOBAL", os.DevNull)
	t.Setenv("GIT_CONFIG_NOSYSTEM", "1")
	p := pair{t, t.TempDir(), filepath.Join(t.TempDir(), "lore")}
	p.git("", "init", "--bare", "--initial-branch=main", "--object-format=sha1")
	return p
}

func (p pair) git(stdin string, args ...string) string {
	p.Helper()
	command := exec.Command("git", append([]string{"--git-dir", p.source}, args...)...)
	command.Stdin = strings.NewReader(stdin)
	out, err := command.CombinedOutput()
	if err != nil {
		p.Fatalf("git %s: %v: %s", args[0], err, out)
	}
	return strings.TrimSpace(string(out))
}

func (p pair) put(kind, body string) string {
	return p.git(body, "hash-object", "-w", "-t", kind, "--stdin")
}

// commit points a ref at a new root commit, whose one file is called "file".
func (p pair) commit(ref, content string) string {
	tree := p.git("100644 blob "+p.put("blob", content)+"\tfile\n", "mktree")
	id := p.put("commit", "tree "+tree+"\nauthor A <a@b> 1 +0000\ncommitter A <a@b> 1 +0000\n\n")
	p.git("", "update-ref", ref, id)
	return id
}

func (p pair) importAll() { must(importer.Import(ctx, p.source, p.lore, importer.Options{})) }

func (p pair) view() *bridge.Repository {
	r := must(bridge.Open(ctx, p.lore, bridge.Options{NoCache: true}))
	p.Cleanup(func() { check(r.Close()) })
	return r
}

func (p pair) remote() remote.Remote {
	r := must(connect.Open(ctx, p.lore))
	p.Cleanup(func() { check(r.Close()) })
	return r
}

// editTable changes the ref table as a client that checks no names might.
func (p pair) editTable(edit func(table remote.Refs, snapshot *remote.Snapshot)) {
	r := p.remote()
	snapshot := must(r.Snapshot(ctx))
	table := must(remote.LoadRefs(ctx, r, snapshot.Metadata))
	edit(table, snapshot)
	stored := must(must(table.Store(ctx, r, snapshot.Metadata)).Store(ctx, r))
	check(r.Update(ctx, remote.Update{Metadata: remote.Swap{Old: snapshot.MetadataHash, New: stored}}))
}
