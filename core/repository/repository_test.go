package repository_test

import (
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/lorebridge/lorebridge/core/internal/expect"
	"github.com/lorebridge/lorebridge/core/internal/servertest"
	"github.com/lorebridge/lorebridge/core/repository"
)

func TestMain(m *testing.M) { os.Exit(servertest.Main(m)) }

// user works in one working tree.
type user struct {
	*repository.Repository
	t *testing.T
}

func keep(t *testing.T, r *repository.Repository) user {
	t.Cleanup(func() { expect.OK(t, r.Close()) })
	return user{r, t}
}

func initTree(t *testing.T, location string) user {
	return keep(t, expect.Value(repository.Init(t.Context(), t.TempDir(), repository.InitOptions{Remote: location}, repository.Options{}))(t))
}

func (u user) clone() user {
	u.t.Helper()
	r, _, err := repository.Clone(u.t.Context(), u.Config().Remote, u.t.TempDir(), repository.CloneOptions{}, repository.Options{})
	expect.OK(u.t, err)
	return keep(u.t, r)
}

func (u user) abs(path string) string { return filepath.Join(u.Root(), path) }

// write takes pairs of a path and its content. Content that starts with "->" is a link's target.
func (u user) write(pairs ...string) {
	u.t.Helper()
	for i := 0; i < len(pairs); i += 2 {
		name := u.abs(pairs[i])
		expect.OK(u.t, os.MkdirAll(filepath.Dir(name), 0o777))
		expect.OK(u.t, os.RemoveAll(name))
		if target, isLink := strings.CutPrefix(pairs[i+1], "->"); isLink {
			expect.OK(u.t, os.Symlink(target, name))
		} else {
			expect.OK(u.t, os.WriteFile(name, []byte(pairs[i+1]), 0o666))
		}
	}
}

// files returns the working tree in the form that write takes.
func (u user) files() map[string]string {
	files := map[string]string{}
	expect.OK(u.t, fs.WalkDir(os.DirFS(u.Root()), ".", func(path string, entry fs.DirEntry, err error) error {
		switch {
		case err != nil:
		case path == ".lore":
			return fs.SkipDir
		case entry.Type() == fs.ModeSymlink:
			files[path] = "->" + expect.Value(os.Readlink(u.abs(path)))(u.t)
		case !entry.IsDir():
			files[path] = string(expect.Value(os.ReadFile(u.abs(path)))(u.t))
		}
		return err
	}))
	return files
}

// commit writes some files, and commits all changes.
func (u user) commit(pairs ...string) *repository.Committed {
	u.t.Helper()
	u.write(pairs...)
	expect.Value(u.Stage(u.t.Context(), nil, repository.StageOptions{}))(u.t)
	return expect.Value(u.Commit(u.t.Context(), "Change", repository.CommitOptions{}))(u.t)
}

func (u user) push() { expect.Value(u.Push(u.t.Context(), repository.PushOptions{}))(u.t) }

func (u user) sync() *repository.Synced {
	u.t.Helper()
	return expect.Value(u.Sync(u.t.Context(), repository.SyncOptions{}))(u.t)
}

// changes returns the status as lines such as "M path", with a * if that is staged.
func (u user) changes() (lines []string) {
	u.t.Helper()
	for _, f := range expect.Value(u.Status(u.t.Context(), repository.StatusOptions{}))(u.t).Files {
		line := strings.TrimSpace(string("MADVC"[f.Action]) + " " + f.Path + " " + f.From)
		if f.IsStaged() {
			line += "*"
		}
		lines = append(lines, line)
	}
	return lines
}
