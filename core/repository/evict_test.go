package repository_test

import (
	"crypto/sha3"
	"io/fs"
	"os"
	"path/filepath"
	"strconv"
	"testing"

	"github.com/lorebridge/lorebridge/core/internal/expect"
	"github.com/lorebridge/lorebridge/core/repository"
)

const storeLimit = 256 << 10

func noise(seed string, size int) string { return string(sha3.SumSHAKE256([]byte(seed), size)) }

// session opens a working tree for the length of some work, and returns the size of its store after that.
func session(t *testing.T, root string, options repository.Options, work func(u user)) (size int64) {
	t.Helper()
	r := expect.Value(repository.Open(t.Context(), root, options))(t)
	work(user{r, t})
	expect.OK(t, r.Close())
	expect.OK(t, filepath.WalkDir(filepath.Join(root, ".lore", "store"), func(_ string, entry fs.DirEntry, err error) error {
		if err == nil && !entry.IsDir() {
			size += expect.Value(entry.Info())(t).Size()
		}
		return err
	}))
	return size
}

func TestEvictionSparesWhatIsNotPushed(t *testing.T) {
	ctx, root, location := t.Context(), t.TempDir(), filepath.Join(t.TempDir(), "game.lore")
	online, offline := repository.Options{}, repository.Options{Offline: true}
	expect.OK(t, expect.Value(repository.Init(ctx, root, repository.InitOptions{Remote: location}, online))(t).Close())
	settings := "remote_url = " + strconv.Quote(location) + "\n[store]\nmax_size = " + strconv.Itoa(storeLimit)
	expect.OK(t, os.WriteFile(filepath.Join(root, ".lore", "config.toml"), []byte(settings), 0o666))

	var abandoned *repository.Committed
	size := session(t, root, online, func(u user) {
		for i := range 8 {
			u.commit("file", noise(strconv.Itoa(i), 100<<10))
		}
		u.commit("large", noise("large", 1<<20))
		expect.Value(u.CreateBranch(ctx, "topic", repository.BranchOptions{}))(t)
		abandoned = u.commit("draft", noise("abandoned", 20<<10))
		expect.Value(u.Sync(ctx, repository.SyncOptions{Revision: "topic@9"}))(t)
		u.write("draft", noise("draft", 20<<10))
		expect.Value(u.Stage(ctx, nil, repository.StageOptions{}))(t)
		expect.Value(u.Commit(ctx, "Draft", repository.CommitOptions{Force: true}))(t)
		expect.Value(u.Switch(ctx, "main", repository.SwitchOptions{}))(t)
	})
	expect.AtMost(t, "what was written", 1800<<10, size)
	expect.AtMost(t, "the store after the push", session(t, root, online, user.push), storeLimit)

	session(t, root, offline, func(u user) {
		expect.Equal(t, "status", u.changes(), nil)
		expect.Is(t, expect.Err(u.Sync(ctx, repository.SyncOptions{Revision: "@1"})), repository.ErrOffline)
		u.commit("notes", "made offline\n")
	})
	for i := range 8 {
		expect.AtMost(t, "the store after a sync", session(t, root, online, func(u user) {
			expect.Value(u.Sync(ctx, repository.SyncOptions{Revision: "@" + strconv.Itoa(i+1)}))(t)
			expect.Equal(t, "the file is as committed", u.files()["file"] == noise(strconv.Itoa(i), 100<<10), true)
		}), storeLimit)
	}
	session(t, root, online, func(u user) {
		for specifier, content := range map[string]string{"topic": "draft", abandoned.Signature.String(): "abandoned"} {
			expect.Value(u.Sync(ctx, repository.SyncOptions{Revision: specifier}))(t)
			expect.Equal(t, "the draft is as committed", u.files()["draft"] == noise(content, 20<<10), true)
		}
		expect.Value(u.Switch(ctx, "main", repository.SwitchOptions{}))(t)
		u.push()
		expect.Equal(t, "notes", u.clone().files()["notes"], "made offline\n")
	})
}
