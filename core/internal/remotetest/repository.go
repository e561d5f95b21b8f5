package remotetest

import (
	"crypto/rand"
	"errors"
	"fmt"
	"slices"
	"testing"

	"golang.org/x/sync/errgroup"

	"github.com/lorebridge/lorebridge/core/connect"
	"github.com/lorebridge/lorebridge/core/internal/expect"
	"github.com/lorebridge/lorebridge/core/internal/storetest"
	"github.com/lorebridge/lorebridge/core/metadata"
	"github.com/lorebridge/lorebridge/core/remote"
	"github.com/lorebridge/lorebridge/core/storage"
)

func testCreate(t *testing.T, backend Backend) {
	ctx, u := t.Context(), &user{t: t, backend: backend, location: backend.NewLocation(t)}
	expect.Is(t, expect.Err(connect.Open(ctx, u.location)), remote.ErrNoRepository)

	spec := remote.NewRepository{DefaultBranch: "Trunk", DefaultBranchID: storage.ID{7}, Description: "A test", Creator: "ada"}
	_, _ = rand.Read(spec.ID[:]) // A server may outlive the test.
	created := u.with(connect.Create(ctx, u.location, spec)).snapshot()
	trunk := created.DefaultBranch()
	expect.Equal(t, "repository", remote.NewRepository{
		ID: created.ID, DefaultBranch: trunk.Name(), DefaultBranchID: trunk.ID,
		Description: created.Metadata.Text(remote.KeyDescription), Creator: created.Metadata.Text(remote.KeyCreator),
	}, spec)
	expect.Equal(t, "branches", created.Branches, map[storage.ID]remote.Branch{
		trunk.ID: {ID: trunk.ID, MetadataHash: storage.Sum(trunk.Metadata.Encode()), Metadata: trunk.Metadata},
	})
	expect.Equal(t, "metadata hash", created.MetadataHash, storage.Sum(created.Metadata.Encode()))

	expect.Is(t, expect.Err(connect.Create(ctx, u.location, remote.NewRepository{})), remote.ErrExists)
	expect.Equal(t, "state for another user", u.another().snapshot(), created)
}

func testSeparateRepositories(u *user) {
	root, other := u.start(), create(u.t, u.backend)
	storetest.Lacks(u.t, other, storage.Address{Hash: root}, storage.Absent)
	other.refuses(only(push(mainID, none, root)), storage.ErrNotFound)
}

func testRepositoryMetadata(u *user) {
	before := u.snapshot()
	with := func(entry metadata.Entry) remote.Update {
		return remote.Update{Metadata: u.swap(before.MetadataHash, before.Metadata.With(entry))}
	}
	for _, key := range []string{remote.KeyName, remote.KeyDefaultBranch, remote.KeyDefaultBranchName, remote.KeyCreator, remote.KeyCreated} {
		u.refuses(with(metadata.Text(key, "changed")), remote.ErrInvalid)
		rest := slices.DeleteFunc(before.Metadata.With(), func(e metadata.Entry) bool { return e.Key == key })
		u.refuses(remote.Update{Metadata: u.swap(before.MetadataHash, rest)}, remote.ErrInvalid)
	}
	u.refuses(with(metadata.Address("attachment", storage.Address{Hash: storage.Hash{1}})), storage.ErrNotFound)
	u.refuses(remote.Update{Metadata: remote.Swap{Old: before.MetadataHash, New: storage.Hash{1}}}, storage.ErrNotFound, remote.ErrInvalid)

	expect.OK(u.t, u.Update(u.t.Context(), with(metadata.Text(remote.KeyDescription, "first"))))
	u.refuses(with(metadata.Text(remote.KeyDescription, "second")), remote.ErrConflict)
	expect.Equal(u.t, "description", u.another().snapshot().Metadata.Text(remote.KeyDescription), "first")
}

// setRefs returns the update that replaces the ref table.
func (u *user) setRefs(refs remote.Refs) remote.Update {
	u.t.Helper()
	now := u.snapshot()
	return remote.Update{Metadata: u.swap(now.MetadataHash, expect.Value(refs.Store(u.t.Context(), u, now.Metadata))(u.t))}
}

func testRefTable(u *user) {
	root, reader := u.start(), u.another()
	for _, refs := range []remote.Refs{
		{"refs/tags/v1": {Revision: root}},
		{"refs/tags/v1": {Revision: u.commit(root, "on no branch")}, "refs/tags/V1": {Details: metadata.Metadata{metadata.Text("note", "no revision")}}},
		{},
	} {
		expect.OK(u.t, u.Update(u.t.Context(), u.setRefs(refs)))
		expect.Equal(u.t, "refs", expect.Value(remote.LoadRefs(u.t.Context(), reader, reader.snapshot().Metadata))(u.t), refs)
	}
}

func testRacingMetadata(u *user) {
	const users = 4
	ctx := u.t.Context()
	var group errgroup.Group
	for i := range users {
		r := u.another()
		group.Go(func() error {
			for {
				now, err := r.Snapshot(ctx)
				if err != nil {
					return err
				}
				hash, err := now.Metadata.With(metadata.Bool(fmt.Sprint("user-", i), true)).Store(ctx, r)
				if err == nil {
					err = r.Update(ctx, remote.Update{Metadata: remote.Swap{Old: now.MetadataHash, New: hash}})
				}
				if !errors.Is(err, remote.ErrConflict) {
					return err
				}
			}
		})
	}
	expect.OK(u.t, group.Wait())
	for i := range users {
		expect.Equal(u.t, fmt.Sprint("key of user ", i), u.snapshot().Metadata.Bool(fmt.Sprint("user-", i)), true)
	}
}
