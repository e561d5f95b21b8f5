package repository_test

import (
	"errors"
	"flag"
	"fmt"
	"io/fs"
	"math/rand/v2"
	"os"
	"path"
	"path/filepath"
	"strings"
	"testing"

	"github.com/lorebridge/lorebridge/core/internal/expect"
	"github.com/lorebridge/lorebridge/core/repository"
)

var shapeSeeds = flag.Int("seeds", 1, "how many random histories to try")

// shape is files with the directories and executable bits too.
func (u user) shape() map[string]string {
	shape := u.files()
	expect.OK(u.t, fs.WalkDir(os.DirFS(u.Root()), ".", func(name string, entry fs.DirEntry, err error) error {
		if name == ".lore" {
			return fs.SkipDir
		} else if entry.IsDir() || entry.Type().IsRegular() && expect.Value(entry.Info())(u.t).Mode()&0o100 != 0 {
			shape[name] += " +x"
		}
		return err
	}))
	return shape
}

// reshape makes some of a few paths files, links or directories, and moves or deletes others.
func (u user) reshape(random *rand.Rand) {
	pick := func() string {
		names := make([]string, 1+random.IntN(3))
		for i := range names {
			names[i] = string(rune('a' + random.IntN(3)))
		}
		for i := 1; i < len(names); i++ {
			if info, err := os.Lstat(u.abs(path.Join(names[:i]...))); err == nil && !info.IsDir() {
				return path.Join(names[:i+random.IntN(2)]...)
			}
		}
		return path.Join(names...)
	}
	for range 1 + random.IntN(4) {
		name := pick()
		if info, err := os.Lstat(u.abs(path.Dir(name))); err == nil && !info.IsDir() {
			expect.OK(u.t, os.Remove(u.abs(path.Dir(name))))
		}
		switch random.IntN(8) {
		case 0:
			expect.OK(u.t, os.RemoveAll(u.abs(name)))
		case 1:
			u.write(name, fmt.Sprint("->nowhere", random.IntN(2)))
		case 2:
			_ = os.MkdirAll(u.abs(name), 0o777)
		case 3:
			_ = os.Chmod(u.abs(name), 0o755)
		case 4, 5:
			_ = os.Rename(u.abs(name), u.abs(pick()))
		default:
			u.write(name, fmt.Sprintln(random.IntN(20)))
		}
	}
}

func (u user) commitShape() {
	u.t.Helper()
	before := u.shape()
	expect.Value(u.Stage(u.t.Context(), nil, repository.StageOptions{}))(u.t)
	expect.Value(u.Commit(u.t.Context(), "Change", repository.CommitOptions{Force: true}))(u.t)
	expect.Equal(u.t, "files after the commit", u.shape(), before)
	expect.Equal(u.t, "status after the commit", u.changes(), nil)
}

func TestAnyShapeSurvivesSyncMergeAndReset(t *testing.T) {
	for seed := range *shapeSeeds {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			ctx, random := t.Context(), rand.New(rand.NewPCG(uint64(seed), 0))
			a := initTree(t, filepath.Join(t.TempDir(), "game.lore"))
			if !a.Config().File.Symlinks {
				t.Skip("the disk has no links")
			}
			a.commit("a/a", "1\n", "a/b/c", "2\n", "b", "3\n", "c/a", "4\n")
			a.push()
			b := a.clone()
			for range 8 {
				before := a.shape()
				a.reshape(random)
				expect.Value(a.Reset(ctx, nil, repository.ResetOptions{Purge: true}))(t)
				expect.Equal(t, "files after a reset", a.shape(), before)

				for _, u := range []user{a, b} {
					u.reshape(random)
					u.commitShape()
				}
				a.push()
				if before = b.shape(); len(b.sync().Merge.Conflicts) > 0 {
					expect.Value(b.Abort(ctx))(t)
					expect.Equal(t, "files after an abort", b.shape(), before)
					b.settleAtRandom(random, b.sync().Merge.Conflicts)
				}
				expect.Equal(t, "status after the merge", b.changes(), nil)
				b.push()
				a.sync()
				expect.Equal(t, "files of both", a.shape(), b.shape())
			}
		})
	}
}

func (u user) settleAtRandom(random *rand.Rand, conflicts []repository.Conflict) {
	ctx, merged := u.t.Context(), u.shape()
	settle := func() {
		for _, c := range conflicts {
			how := []repository.Resolution{repository.ResolvedMine, repository.ResolvedTheirs, repository.ResolvedOnDisk}[random.IntN(3)]
			if _, err := u.ResolveConflicts(ctx, []string{c.Path}, how); errors.Is(err, repository.ErrConflicts) {
				expect.Value(u.ResolveConflicts(ctx, []string{c.Path}, repository.ResolvedMine))(u.t)
			} else {
				expect.OK(u.t, err)
			}
		}
	}
	settle()
	expect.Value(u.Restart(ctx, nil))(u.t)
	expect.Equal(u.t, "files after a restart", u.shape(), merged)
	settle()
	expect.Value(u.Commit(ctx, "", repository.CommitOptions{}))(u.t)
	for name := range u.files() {
		if strings.HasSuffix(name, "~theirs") || strings.HasSuffix(name, "~base") {
			u.t.Fatalf("%s is left", name)
		}
	}
}
