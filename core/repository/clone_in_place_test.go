package repository_test

import (
	"errors"
	"os"
	"path/filepath"
	"testing"

	"github.com/lorebridge/lorebridge/core/connect"
	"github.com/lorebridge/lorebridge/core/internal/expect"
	"github.com/lorebridge/lorebridge/core/metadata"
	"github.com/lorebridge/lorebridge/core/remote"
	"github.com/lorebridge/lorebridge/core/repository"
	"github.com/lorebridge/lorebridge/core/revision"
	"github.com/lorebridge/lorebridge/core/storage"
)

func TestCloneInPlaceKnowsAFileThatWasCutDifferently(t *testing.T) {
	ctx, location, dir, content := t.Context(), filepath.Join(t.TempDir(), "remote"), t.TempDir(), []byte(noise("asset", 1<<20))
	origin := expect.Value(connect.Create(ctx, location, remote.NewRepository{}))(t)
	branch, id := expect.Value(origin.Snapshot(ctx))(t).DefaultBranch().ID, revision.NewFileID(revision.PlainFile, nil)
	options := storage.WriteOptions{Context: id, Chunking: expect.Value(storage.FixedChunking(100_000))(t)}
	address := storage.Address{Hash: expect.Value(storage.WriteBytes(ctx, origin, content, options))(t), Context: id}
	editor := expect.Value(expect.Value(revision.Load(ctx, origin, storage.Hash{}))(t).Edit(ctx, nil))(t)
	expect.Value(editor.Add(ctx, revision.Root, "asset", revision.Entry{Type: revision.File, Size: uint64(len(content)), Address: address}))(t)
	tip := expect.Value(editor.Commit(ctx, metadata.Metadata{metadata.ID(revision.KeyBranch, branch)}))(t).Signature
	expect.OK(t, origin.Update(ctx, remote.Update{Branches: []remote.BranchUpdate{{ID: branch, Tip: remote.Swap{New: tip}}}}))
	expect.OK(t, origin.Close())
	expect.OK(t, os.WriteFile(filepath.Join(dir, "asset"), content, 0o666))

	stop := errors.New("stop")
	spec := repository.InPlaceOptions{Revision: tip, Branch: branch, Prepare: func(*repository.Takeover) error { return stop }}
	_, err := repository.CloneInPlace(ctx, location, dir, spec, repository.Options{})
	if left, _ := os.ReadDir(dir); !errors.Is(err, stop) || len(left) != 1 {
		t.Fatalf("a failure gave %v, and left %v", err, left)
	}

	spec.Prepare = func(takeover *repository.Takeover) error {
		changes, err := takeover.Changes(ctx)
		if len(changes) > 0 {
			t.Errorf("the changes are %v", changes)
		}
		return err
	}
	u := keep(t, expect.Value(repository.CloneInPlace(ctx, location, dir, spec, repository.Options{}))(t))
	if status := expect.Value(u.Status(ctx, repository.StatusOptions{}))(t); len(status.Files) > 0 {
		t.Errorf("the status has %v", status.Files)
	}
}
