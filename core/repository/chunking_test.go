package repository_test

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/lorebridge/lorebridge/core/internal/expect"
	"github.com/lorebridge/lorebridge/core/repository"
	"github.com/lorebridge/lorebridge/core/storage"
)

func (u user) leaves(path string) int {
	version := expect.Value(u.FindFile(u.t.Context(), "", path))(u.t)
	return len(expect.Value(storage.Leaves(u.t.Context(), u.Store(), version.Address))(u.t))
}

func TestHowAFileWasCutIsNoChange(t *testing.T) {
	ctx, u := t.Context(), initTree(t, filepath.Join(t.TempDir(), "game.lore"))
	u.commit("before.pak", noise("before", 400<<10), "moved.bin", noise("moved", 400<<10))
	u.commit(".lorechunking", "*.pak fixed 4K\n*.iso fixed 8K\n", "a.pak", noise("a", 400<<10), "a.iso", noise("iso", 400<<10))
	expect.Equal(t, "leaves", []int{u.leaves("a.pak"), u.leaves("a.iso")}, []int{100, 50})
	hash, _, err := u.HashFile(ctx, "a.pak")
	expect.OK(t, err)
	expect.Equal(t, "hash on disk", hash, expect.Value(u.FindFile(ctx, "", "a.pak"))(t).Address.Hash)

	expect.OK(t, os.Rename(u.abs("moved.bin"), u.abs("moved.pak")))
	expect.Value(u.Stage(ctx, nil, repository.StageOptions{}))(t)
	expect.Equal(t, "status", u.changes(), []string{"V moved.pak moved.bin*"})
	u.commit(".lorechunking", "*.pak fixed 4K\n")
	u.push()

	// This clone has the files, and none of their lists.
	bare, _, err := repository.Clone(ctx, u.Config().Remote, t.TempDir(), repository.CloneOptions{}, repository.Options{})
	expect.OK(t, err)
	expect.OK(t, bare.Close())
	for _, name := range []string{"store/cache", "stats"} {
		expect.OK(t, os.RemoveAll(filepath.Join(bare.Root(), ".lore", name)))
	}
	session(t, bare.Root(), repository.Options{}, func(u user) { expect.Equal(t, "status", u.changes(), nil) })
	session(t, bare.Root(), repository.Options{Offline: true}, func(u user) {
		expect.Equal(t, "status", u.changes(), nil)
		u.write("a.pak", noise("edited", 400<<10))
		expect.Equal(t, "status", u.changes(), []string{"M a.pak"})
	})
}

func TestThePolicyHoldsOutsideTheView(t *testing.T) {
	u := initTree(t, filepath.Join(t.TempDir(), "game.lore"))
	u.commit(".lorechunking", "*.pak fixed 4K\n", "art/readme", "text")
	u.push()
	r, _, err := repository.Clone(t.Context(), u.Config().Remote, t.TempDir(), repository.CloneOptions{View: []byte("**\n!/art/\n")}, repository.Options{})
	expect.OK(t, err)
	narrow := keep(t, r)
	expect.Equal(t, "files", narrow.files(), map[string]string{"art/readme": "text"})
	narrow.commit("art/a.pak", noise("a", 400<<10))
	expect.Equal(t, "leaves", narrow.leaves("art/a.pak"), 100)
}
