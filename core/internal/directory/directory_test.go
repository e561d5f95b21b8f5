package directory_test

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/lorebridge/lorebridge/core/internal/directory"
	"github.com/lorebridge/lorebridge/core/internal/expect"
	"github.com/lorebridge/lorebridge/core/internal/remotetest"
	"github.com/lorebridge/lorebridge/core/kv"
	"github.com/lorebridge/lorebridge/core/remote"
	"github.com/lorebridge/lorebridge/core/storage"
)

func TestConforms(t *testing.T) {
	remotetest.Run(t, remotetest.Backend{
		NewLocation: func(t *testing.T) string { return filepath.Join(t.TempDir(), "new", "repository") },
		Atomic:      true, Validates: true, EnforcesLocks: true,
	})
}

func closed(r remote.Remote, err error) error {
	if err != nil {
		return err
	}
	return r.Close()
}

func TestWhatADirectoryMayHold(t *testing.T) {
	for _, test := range []struct {
		name, file, content string
		open, create        error
	}{
		{"unfinished marker", "tmp-marker", "Loreb", remote.ErrNoRepository, nil},
		{"marker alone", "lore-repository", "Lorebridge repository, format 1\n", remote.ErrNoRepository, nil},
		{"later format", "lore-repository", "Lorebridge repository, format 2\n", storage.ErrUnsupported, storage.ErrUnsupported},
		{"damaged marker", "lore-repository", "Lorebridge repo", storage.ErrCorrupt, storage.ErrCorrupt},
	} {
		t.Run(test.name, func(t *testing.T) {
			dir := t.TempDir()
			expect.OK(t, os.WriteFile(filepath.Join(dir, test.file), []byte(test.content), 0o666))
			expect.Is(t, closed(directory.Open(t.Context(), dir, "")), test.open)
			expect.Is(t, closed(directory.Create(t.Context(), dir, "", remote.NewRepository{})), test.create)
		})
	}
}

func TestFailureLeavesNothingBehind(t *testing.T) {
	dir := t.TempDir()
	file, fresh := filepath.Join(dir, "notes.txt"), filepath.Join(dir, "fresh")
	expect.OK(t, os.WriteFile(file, nil, 0o666))
	for _, path := range []string{dir, file, fresh} {
		expect.Is(t, closed(directory.Open(t.Context(), path, "")), remote.ErrNoRepository)
	}
	for _, path := range []string{dir, file} {
		expect.Fails(t, "creating at "+path, closed(directory.Create(t.Context(), path, "", remote.NewRepository{})))
	}
	expect.Is(t, closed(directory.Create(t.Context(), fresh, "", remote.NewRepository{DefaultBranch: "\xff"})), remote.ErrInvalid)
	expect.Equal(t, "entries", len(expect.Value(os.ReadDir(dir))(t)), 1)
}

func TestRepositoryCanBeMoved(t *testing.T) {
	from, to := filepath.Join(t.TempDir(), "from"), filepath.Join(t.TempDir(), "to")
	r := expect.Value(directory.Create(t.Context(), from, "", remote.NewRepository{}))(t)
	expect.OK(t, closed(r, remotetest.Publish(t.Context(), r, "file")))
	expect.OK(t, os.Rename(from, to))
	r = expect.Value(directory.Open(t.Context(), to, ""))(t)
	expect.Equal(t, "files", expect.Value(remotetest.Published(t.Context(), r))(t), []string{"file"})
	expect.OK(t, r.Close())
}

func TestLostKeysAreDamage(t *testing.T) {
	dir := t.TempDir()
	expect.OK(t, closed(directory.Create(t.Context(), dir, "", remote.NewRepository{})))
	expect.OK(t, os.RemoveAll(filepath.Join(dir, "keys")))
	for range 2 {
		expect.Is(t, closed(directory.Open(t.Context(), dir, "")), storage.ErrCorrupt)
		expect.Is(t, closed(directory.Create(t.Context(), dir, "", remote.NewRepository{})), storage.ErrCorrupt)
		expect.OK(t, os.MkdirAll(filepath.Join(dir, "keys"), 0o777))
	}

	// A creation that wrote its pack and got no further can be done again.
	expect.Is(t, kv.DB(filepath.Join(dir, "keys")).Update(t.Context(), func(*kv.Tx) error { return os.ErrClosed }), os.ErrClosed)
	expect.Is(t, closed(directory.Open(t.Context(), dir, "")), remote.ErrNoRepository)
	expect.OK(t, closed(directory.Create(t.Context(), dir, "", remote.NewRepository{})))
}
