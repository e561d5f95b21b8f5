package server_test

import (
	"context"
	"crypto/sha3"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/lorebridge/lorebridge/core/connect"
	"github.com/lorebridge/lorebridge/core/disk"
	"github.com/lorebridge/lorebridge/core/internal/expect"
	"github.com/lorebridge/lorebridge/core/internal/servertest"
	"github.com/lorebridge/lorebridge/core/progress"
	"github.com/lorebridge/lorebridge/core/remote"
	"github.com/lorebridge/lorebridge/core/repository"
	"github.com/lorebridge/lorebridge/core/server"
)

// author pushes one file after another to a repository of their own.
type author struct {
	*repository.Repository
	name   string
	pushed atomic.Int64
}

func newAuthor(t *testing.T, s *servertest.Server, name string) *author {
	r := expect.Value(repository.Init(t.Context(), t.TempDir(), repository.InitOptions{Remote: s.URL("lore", name)}, repository.Options{}))(t)
	t.Cleanup(func() { expect.OK(t, r.Close()) })
	return &author{Repository: r, name: name}
}

func (a *author) push(ctx context.Context, size int) error {
	name := fmt.Sprint(a.name, a.pushed.Load())
	err := errors.Join(
		os.WriteFile(filepath.Join(a.Root(), name), sha3.SumSHAKE256([]byte(name), size), 0o666),
		expect.Err(a.Stage(ctx, nil, repository.StageOptions{})),
		expect.Err(a.Commit(ctx, name, repository.CommitOptions{})),
		expect.Err(a.Push(ctx, repository.PushOptions{})))
	a.pushed.Add(1)
	return err
}

// restored starts a server on a backup.
func restored(t *testing.T, backup string) *servertest.Server {
	data := filepath.Join(t.TempDir(), "data")
	expect.Value(server.Restore(t.Context(), backup, data, false, nil))(t)
	return servertest.Start(t, server.Config{Data: data})
}

// revisionsOn clones an author's repository, and so reads every file that was ever pushed.
func (a *author) revisionsOn(t *testing.T, s *servertest.Server) int64 {
	r, synced, err := repository.Clone(t.Context(), s.URL("lore", a.name), t.TempDir(), repository.CloneOptions{}, repository.Options{})
	expect.OK(t, err)
	expect.OK(t, r.Close())
	expect.Equal(t, "files", uint64(len(synced.Files)), synced.To.Number)
	return int64(synced.To.Number)
}

func TestBackupBesidePushesHasAllThatWasAcknowledged(t *testing.T) {
	t.Parallel()
	s, backup := servertest.Start(t, server.Config{}), t.TempDir()
	authors := []*author{newAuthor(t, s, "ada"), newAuthor(t, s, "bob")}
	var pushing sync.WaitGroup
	var isOver atomic.Bool
	for _, a := range authors {
		expect.OK(t, a.push(t.Context(), 1000))
		pushing.Go(func() {
			for !isOver.Load() && !t.Failed() {
				if err := a.push(t.Context(), 20<<10); err != nil {
					t.Error(err)
				}
			}
		})
	}
	defer pushing.Wait()
	defer isOver.Store(true)
	for range 3 {
		before := []int64{authors[0].pushed.Load(), authors[1].pushed.Load()}
		expect.Value(server.Backup(t.Context(), s.Config.Data, backup, server.BackupOptions{}))(t)
		again := restored(t, backup)
		for i, a := range authors {
			expect.AtMost(t, "pushes before the backup", before[i], a.revisionsOn(t, again))
		}
		again.Stop()
	}
}

func TestRepeatedBackupCostsTheChange(t *testing.T) {
	t.Parallel()
	s, backup, ctx := servertest.Start(t, server.Config{}), t.TempDir(), t.Context()
	a := newAuthor(t, s, "ada")
	expect.OK(t, a.push(ctx, 2<<20))
	expect.Value(server.Backup(ctx, s.Config.Data, backup, server.BackupOptions{}))(t)
	expect.OK(t, a.push(ctx, 100<<10))

	// One that stops at any step leaves the earlier one whole.
	for steps := 0; ; steps++ {
		stopping, stop := context.WithCancel(ctx)
		var read int64
		left := steps
		made, err := server.Backup(stopping, s.Config.Data, backup, server.BackupOptions{Progress: func(e progress.Event) {
			if read, left = e.Bytes, left-1; left < 0 {
				stop()
			}
		}})
		if stop(); err == nil {
			expect.AtMost(t, "bytes read", read, 150<<10)
			expect.AtMost(t, "bytes copied", made.Copied, 150<<10)
			break
		}
		expect.Is(t, err, context.Canceled)
		expect.AtMost(t, "the earlier backup", expect.Value(server.CheckBackup(ctx, backup, nil))(t).Bytes, 2<<20+50<<10)
	}
	expect.Equal(t, "revisions", a.revisionsOn(t, restored(t, backup)), 2)

	expect.OK(t, filepath.WalkDir(backup, func(path string, entry fs.DirEntry, err error) error {
		if info := expect.Value(entry.Info())(t); runtime.GOOS != "windows" && info.Mode().IsRegular() && info.Size() > 100 && info.Mode()&0o077 != 0 {
			t.Errorf("others may read %s", path)
		}
		return err
	}))
}

func TestBackupKeepsWhatTheServerHasLost(t *testing.T) {
	t.Parallel()
	s, backup, ctx := servertest.Start(t, server.Config{}), t.TempDir(), t.Context()
	a := newAuthor(t, s, "ada")
	expect.OK(t, a.push(ctx, 1000))
	expect.Value(server.Backup(ctx, s.Config.Data, backup, server.BackupOptions{}))(t)
	s.Stop()
	expect.OK(t, os.Truncate(filepath.Join(s.Config.Data, "packs", "00000001.pack"), 100))
	expect.Is(t, expect.Err(server.Backup(ctx, s.Config.Data, backup, server.BackupOptions{})), server.ErrWouldLose)
	expect.Equal(t, "revisions", a.revisionsOn(t, restored(t, backup)), 1)
}

func TestKilledRestorationIsNoDataDirectory(t *testing.T) {
	t.Parallel()
	s, backup, ctx := servertest.Start(t, server.Config{}), t.TempDir(), t.Context()
	a := newAuthor(t, s, "ada")
	expect.OK(t, a.push(ctx, 1000))
	expect.Value(server.Backup(ctx, s.Config.Data, backup, server.BackupOptions{}))(t)
	data, killed := t.TempDir(), t.TempDir()
	expect.Value(server.Restore(ctx, backup, data, false, func(e progress.Event) {
		if e.Done == e.Total-1 && e.Bytes > 0 && expect.Err(os.Stat(filepath.Join(killed, "packs"))) != nil {
			expect.Is(t, expect.Err(server.Restore(ctx, backup, data, false, nil)), server.ErrOccupied)
			expect.OK(t, os.CopyFS(killed, os.DirFS(data)))
		}
	}))(t)
	expect.Fails(t, "a start", expect.Err(server.Start(ctx, server.Config{Data: killed, Listen: "127.0.0.1:0", HTTP: "127.0.0.1:0"})))
	expect.Value(server.Restore(ctx, backup, killed, false, nil))(t)
	expect.Equal(t, "revisions", a.revisionsOn(t, servertest.Start(t, server.Config{Data: killed})), 1)
}

func TestCollectionWaitsForABackupAndTheNextFollowsIt(t *testing.T) {
	t.Parallel()
	s, backup, ctx := servertest.Start(t, server.Config{}), t.TempDir(), t.Context()
	kept, deleted := newAuthor(t, s, "ada"), newAuthor(t, s, "bob")
	expect.OK(t, errors.Join(kept.push(ctx, 1000), deleted.push(ctx, 200<<10)))
	collected := make(chan error, 1)
	meanwhile := sync.OnceFunc(func() {
		expect.OK(t, errors.Join(kept.push(ctx, 1000), connect.Options{}.Delete(ctx, s.URL("lore", "bob"))))
		go func() { collected <- expect.Err(server.Collect.Run(ctx, s.Config.Data, remote.Collection{}, nil)) }()
		time.Sleep(200 * time.Millisecond) // This is its chance to do harm.
	})
	expect.Value(server.Backup(ctx, s.Config.Data, backup, server.BackupOptions{Progress: func(progress.Event) { meanwhile() }}))(t)
	expect.OK(t, <-collected)
	before := restored(t, backup)
	expect.Equal(t, "revisions", []int64{kept.revisionsOn(t, before), deleted.revisionsOn(t, before)}, []int64{1, 1})

	expect.Value(server.Backup(ctx, s.Config.Data, backup, server.BackupOptions{}))(t)
	expect.AtMost(t, "the next backup", disk.Size(backup), 100<<10)
	expect.Equal(t, "revisions", kept.revisionsOn(t, restored(t, backup)), 2)
}
