package repository_test

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/lorebridge/lorebridge/core/internal/expect"
	"github.com/lorebridge/lorebridge/core/internal/servertest"
	"github.com/lorebridge/lorebridge/core/repository"
	"github.com/lorebridge/lorebridge/core/server"
)

func eachRemote(t *testing.T, test func(*testing.T, string)) {
	t.Run("dir", func(t *testing.T) { test(t, filepath.Join(t.TempDir(), "game.lore")) })
	t.Run("bulk", func(t *testing.T) { test(t, servertest.Start(t, server.Config{}).URL("lore", "game")) })
	t.Run("plain", func(t *testing.T) { test(t, servertest.Start(t, server.Config{NoBulk: true}).URL("lore", "game")) })
}

func TestChangesReachAnotherClone(t *testing.T) {
	eachRemote(t, func(t *testing.T, location string) {
		a, big := initTree(t, location), strings.Repeat("a line of a large file\n", 40_000)
		a.write("src/one.txt", "one\n", "src/two.txt", "two\n", "big.bin", big, "link", "->src/one.txt", "becomes-dir", "file\n")
		expect.Equal(t, "status", a.changes(), []string{"A becomes-dir", "A big.bin", "A link", "A src", "A src/one.txt", "A src/two.txt"})
		a.commit()
		a.push()
		b := a.clone()
		expect.Equal(t, "files", b.files(), a.files())
		expect.Equal(t, "status", b.changes(), nil)

		expect.OK(t, os.Rename(b.abs("src/two.txt"), b.abs("moved.txt")))
		expect.OK(t, os.Remove(b.abs("becomes-dir")))
		b.write("becomes-dir/inner", "inner\n", "big.bin", big+"more\n", "link", "a file now\n")
		expect.Value(b.Stage(t.Context(), nil, repository.StageOptions{}))(t)
		expect.Equal(t, "status", b.changes(), []string{"D becomes-dir*", "A becomes-dir*", "A becomes-dir/inner*", "M big.bin*", "M link*", "V moved.txt src/two.txt*"})
		b.commit()
		b.push()
		a.sync()
		expect.Equal(t, "files", a.files(), b.files())
		expect.Equal(t, "status", append(a.changes(), b.changes()...), nil)
	})
}

func TestDivergedSyncMergesAndKeepsMineMine(t *testing.T) {
	eachRemote(t, func(t *testing.T, location string) {
		a := initTree(t, location)
		a.commit("shared", "base\n", "other", "base\n")
		a.push()
		b := a.clone()
		theirs := a.commit("shared", "a\n", "from-a", "a\n")
		a.push()
		mine := b.commit("shared", "b\n", "from-b", "b\n")
		b.write("other", "not committed\n")
		expect.Is(t, expect.Err(b.Push(t.Context(), repository.PushOptions{})), repository.ErrDiverged)

		expect.Equal(t, "conflicts", len(b.sync().Merge.Conflicts), 1)
		expect.Equal(t, "file", b.files()["shared"], "<<<<<<< ours\nb\n||||||| original\nbase\n=======\na\n>>>>>>> theirs\n")
		expect.Is(t, expect.Err(b.Commit(t.Context(), "", repository.CommitOptions{})), repository.ErrConflicts)
		expect.Is(t, expect.Err(b.ResolveConflicts(t.Context(), nil, repository.ResolvedOnDisk)), repository.ErrConflicts)
		expect.Value(b.ResolveConflicts(t.Context(), nil, repository.ResolvedMine))(t)
		merge := expect.Value(b.Commit(t.Context(), "", repository.CommitOptions{}))(t)
		expect.Equal(t, "parents", merge.Parents[:], append(merge.Parents[:0:0], theirs.Signature, mine.Signature))
		expect.Equal(t, "status", b.changes(), []string{"M other"})
		b.push()
		a.sync()
		expect.Equal(t, "files", a.files(), map[string]string{"shared": "b\n", "other": "base\n", "from-a": "a\n", "from-b": "b\n"})
	})
}

func TestBranchesMergeAndAbort(t *testing.T) {
	eachRemote(t, func(t *testing.T, location string) {
		a, ctx := initTree(t, location), t.Context()
		a.commit("file", "base\n")
		expect.Value(a.CreateBranch(ctx, "topic", repository.BranchOptions{}))(t)
		a.commit("file", "topic\n", "dir/new", "new\n")
		a.push()
		expect.Value(a.Switch(ctx, "main", repository.SwitchOptions{}))(t)
		a.commit("file", "main\n")
		a.push()

		b := a.clone()
		before := b.files()
		expect.Value(b.Merge(ctx, "topic", repository.MergeOptions{}))(t)
		expect.Equal(t, "side file", b.files()["file~theirs"], "topic\n")
		expect.Value(b.Abort(ctx))(t)
		expect.Equal(t, "files", b.files(), before)

		expect.Value(b.Merge(ctx, "topic", repository.MergeOptions{}))(t)
		b.write("file", "both\n")
		expect.Value(b.ResolveConflicts(ctx, []string{"file"}, repository.ResolvedOnDisk))(t)
		expect.Value(b.Commit(ctx, "", repository.CommitOptions{}))(t)
		b.push()
		a.write("file", "edited\n")
		expect.Is(t, expect.Err(a.Sync(ctx, repository.SyncOptions{})), repository.ErrLocalChanges)
		expect.Value(a.Reset(ctx, []string{"file"}, repository.ResetOptions{}))(t)
		a.sync()
		expect.Equal(t, "files", a.files(), map[string]string{"file": "both\n", "dir/new": "new\n"})
	})
}
