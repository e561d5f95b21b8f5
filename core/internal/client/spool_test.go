package client_test

import (
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"testing"

	"github.com/lorebridge/lorebridge/core/internal/client"
	"github.com/lorebridge/lorebridge/core/internal/expect"
	"github.com/lorebridge/lorebridge/core/internal/remotetest"
	"github.com/lorebridge/lorebridge/core/internal/servertest"
	"github.com/lorebridge/lorebridge/core/internal/storetest"
	"github.com/lorebridge/lorebridge/core/internal/treetest"
	"github.com/lorebridge/lorebridge/core/revision"
	"github.com/lorebridge/lorebridge/core/storage"
)

// ownCache gives the test a cache directory, and returns what lists its entries.
func ownCache(t *testing.T) (dir string, entries func() []string) {
	home := t.TempDir()
	t.Setenv("XDG_CACHE_HOME", home)
	dir = filepath.Join(home, "lorebridge")
	return dir, func() []string { return expect.Value(filepath.Glob(filepath.Join(dir, "*")))(t) }
}

func TestSpoolKeepsTwoGenerations(t *testing.T) {
	for _, way := range servertest.Ways {
		t.Run(way.Name, func(t *testing.T) {
			_, spools := ownCache(t)
			ctx, s := bounded(t), startServer(t, way)
			writer, reader := open(t, way, s.Address()), open(t, way, s.Address())
			client.LimitSpool(writer, 100_000)
			client.LimitSpool(reader, 100_000)

			// One file keeps changing a little, so its deltas reach across generations.
			history, files, tip := []storage.Hash{}, treetest.Files{}, treetest.Empty(t, writer)
			for i, version := range storetest.Versions(1, 20_000, 12) {
				files = treetest.Files{"changing": "v" + string(version.Data()), "new": "n" + string(storetest.Noise(100+i, 40_000))}
				tip = treetest.Commit(t, writer, files, tip)
				history = append(history, tip.Signature)
				expect.OK(t, writer.Flush(ctx))
			}
			expect.Equal(t, "generations", len(spools()), 2)
			for signature := range reader.Preload(ctx, history, revision.AllParts) {
				state := expect.Value(revision.Load(ctx, reader, signature))(t)
				expect.OK(t, state.Check(ctx))
				expect.Equal(t, "files", treetest.Read(t, reader, state), treetest.Read(t, writer, expect.Value(revision.Load(ctx, writer, signature))(t)))
			}
			expect.Equal(t, "last files", treetest.Read(t, reader, expect.Value(revision.Load(ctx, reader, tip.Signature))(t)), files)
			expect.Equal(t, "generations of both", len(spools()), 4)
			expect.OK(t, writer.Close())
			expect.OK(t, reader.Close())
			expect.Equal(t, "spools", spools(), nil)
		})
	}
}

func TestCloseLeavesNothingBehind(t *testing.T) {
	for _, way := range servertest.Ways {
		t.Run(way.Name, func(t *testing.T) {
			_, spools := ownCache(t)
			ctx, s := bounded(t), startServer(t, way)
			before := runtime.NumGoroutine()
			writer, reader := open(t, way, s.Address()), open(t, way, s.Address())
			expect.OK(t, remotetest.Publish(ctx, writer, "file"))
			tip := expect.Value(writer.Snapshot(ctx))(t).DefaultBranch().Tip

			// All of this is left unfinished.
			fragments, addresses := noise(64, 32<<10)
			for _, fragment := range fragments {
				expect.OK(t, writer.Put(ctx, fragment, fileID, none))
			}
			storage.Prefetch(ctx, reader, addresses...)
			for range reader.Preload(ctx, slices.Repeat([]storage.Hash{tip}, 1000), revision.AllParts) {
				break
			}
			expect.OK(t, writer.Close())
			expect.OK(t, reader.Close())
			eventually(t, "the goroutines have ended", func() bool { return runtime.NumGoroutine() <= before })
			expect.Equal(t, "spools", spools(), nil)
		})
	}
}

func TestSpoolOfAKilledProcessIsRemoved(t *testing.T) {
	dir, spools := ownCache(t)
	way := servertest.Ways[0]
	s := startServer(t, way)
	expect.OK(t, remotetest.Publish(bounded(t), open(t, way, s.Address()), "first"))
	live, dead := spools()[0], filepath.Join(dir, "lorebridge-spool-dead")
	expect.OK(t, os.CopyFS(dead, os.DirFS(live)))

	r := open(t, way, s.Address())
	expect.OK(t, remotetest.Publish(bounded(t), r, "second"))
	expect.OK(t, r.Close())
	expect.Equal(t, "spools", spools(), []string{live})
}
