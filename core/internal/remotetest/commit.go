package remotetest

import (
	"context"
	"errors"

	"github.com/lorebridge/lorebridge/core/metadata"
	"github.com/lorebridge/lorebridge/core/remote"
	"github.com/lorebridge/lorebridge/core/revision"
	"github.com/lorebridge/lorebridge/core/storage"
)

// Commit stores a revision that adds one file, which holds its own name.
func Commit(ctx context.Context, store storage.Immutable, parent storage.Hash, name string) (storage.Hash, error) {
	first, err := revision.Load(ctx, store, parent)
	if err != nil {
		return none, err
	}
	editor, err := first.Edit(ctx, nil)
	if err != nil {
		return none, err
	}
	if _, err := addFile(ctx, store, editor, name, []byte(name)); err != nil {
		return none, err
	}
	committed, err := editor.Commit(ctx, describe(name))
	if err != nil {
		return none, err
	}
	return committed.Signature, nil
}

// Publish commits a file to the default branch, starting again while others get in first.
func Publish(ctx context.Context, r remote.Remote, name string) error {
	for {
		snapshot, err := r.Snapshot(ctx)
		if err != nil {
			return err
		}
		branch := snapshot.DefaultBranch()
		tip, err := Commit(ctx, r, branch.Tip, name)
		if err != nil {
			return err
		}
		if err := r.Update(ctx, only(push(branch.ID, branch.Tip, tip))); !errors.Is(err, remote.ErrConflict) {
			return err
		}
	}
}

// Published returns the names of the files at the tip of the default branch, once
// it has found all their content.
func Published(ctx context.Context, r remote.Remote) ([]string, error) {
	snapshot, err := r.Snapshot(ctx)
	if err != nil {
		return nil, err
	}
	tip, err := revision.Load(ctx, r, snapshot.DefaultBranch().Tip)
	if err != nil {
		return nil, err
	}
	tree, err := tip.Tree(ctx)
	if err != nil {
		return nil, err
	}
	files, err := tree.Children(ctx, revision.Root)
	names := make([]string, len(files))
	for i, file := range files {
		if _, err := storage.ReadAll(ctx, r, file.Address, int(file.Size)); err != nil {
			return nil, err
		}
		names[i] = file.Name
	}
	return names, err
}

func addFile(ctx context.Context, store storage.Immutable, editor *revision.Editor, name string, content []byte) (revision.NodeID, error) {
	id := revision.NewFileID(revision.PlainFile, []byte(name))
	hash, err := storage.WriteBytes(ctx, store, content, storage.WriteOptions{Context: id})
	if err != nil {
		return revision.NoNode, err
	}
	return editor.Add(ctx, revision.Root, name, revision.Entry{
		Type: revision.File, Size: uint64(len(content)), Address: storage.Address{Hash: hash, Context: id},
	})
}

func describe(message string) metadata.Metadata {
	return metadata.Metadata{
		metadata.ID(revision.KeyBranch, mainID), metadata.Number(revision.KeyTimestamp, 1), metadata.Text(revision.KeyMessage, message),
	}
}
