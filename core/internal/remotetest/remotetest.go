// Package remotetest is the conformance suite that every implementation of
// remote.Remote must pass, whatever keeps the repository.
package remotetest

import (
	"errors"
	"testing"

	"github.com/lorebridge/lorebridge/core/connect"
	"github.com/lorebridge/lorebridge/core/internal/expect"
	"github.com/lorebridge/lorebridge/core/internal/storetest"
	"github.com/lorebridge/lorebridge/core/metadata"
	"github.com/lorebridge/lorebridge/core/remote"
	"github.com/lorebridge/lorebridge/core/revision"
	"github.com/lorebridge/lorebridge/core/storage"
)

// Backend is a kind of remote.
type Backend struct {
	// NewLocation returns a location for package connect that holds no repository yet.
	NewLocation func(*testing.T) string
	// Atomic is set if an update takes effect whole or not at all, even when it has
	// several parts, moves a tip by several revisions, or is forced.
	Atomic bool
	// Validates is set if the remote checks more than Epic's server does: every
	// ancestor of a tip, revision numbers, file sizes, the ref table, and content that
	// metadata names.
	Validates bool
	// EnforcesLocks is set if the remote tells users apart by the names that they give,
	// and refuses a push that changes what another has locked.
	EnforcesLocks bool
}

// Run checks the contract of remote.Remote, that of storage.Immutable included.
func Run(t *testing.T, backend Backend) {
	t.Run("Immutable", func(t *testing.T) {
		storetest.RunImmutable(t, func(t *testing.T) storetest.OpenImmutable {
			u := create(t, backend)
			return func() storage.Immutable { return u.another().Remote }
		})
	})
	t.Run("Create", func(t *testing.T) { testCreate(t, backend) })
	for _, test := range []struct {
		name    string
		run     func(*user)
		applies bool
	}{
		{"SeparateRepositories", testSeparateRepositories, true},
		{"RepositoryMetadata", testRepositoryMetadata, true},
		{"RefTable", testRefTable, true},
		{"RacingMetadata", testRacingMetadata, true},
		{"CreateBranch", testCreateBranch, true},
		{"InvalidBranches", testInvalidBranches, true},
		{"Archive", testArchive, true},
		{"Protect", testProtect, true},
		{"Push", testPush, true},
		{"WrongTips", testWrongTips, true},
		{"RacingPushes", testRacingPushes, true},
		{"GoldenHistory", testGoldenHistory, true},
		{"MissingFragments", testMissingFragments, true},
		{"Preload", testPreload, true},
		{"Obliterate", testObliterate, true},
		{"Verify", testVerify, true},
		{"Collect", testCollect, backend.Atomic},
		{"Locks", testLocks, true},
		{"LocksProtect", testLocksProtect, backend.EnforcesLocks},
		{"AllOrNothing", testAllOrNothing, backend.Atomic},
		{"BrokenAncestors", testBrokenAncestors, backend.Validates},
		{"FalseRevisions", testFalseRevisions, backend.Validates},
		{"BrokenRefs", testBrokenRefs, backend.Validates},
	} {
		if test.applies {
			t.Run(test.name, func(t *testing.T) { test.run(create(t, backend)) })
		}
	}
}

var (
	mainID, topicID = remote.BranchID(remote.DefaultBranchName), storage.ID{0x70}
	none            storage.Hash
)

// user is one connection to a repository.
type user struct {
	remote.Remote
	t        *testing.T
	backend  Backend
	location string
}

func create(t *testing.T, backend Backend) *user {
	u := &user{t: t, backend: backend, location: backend.NewLocation(t)}
	return u.with(connect.Create(t.Context(), u.location, remote.NewRepository{}))
}

func (u *user) another() *user { return u.with(connect.Open(u.t.Context(), u.location)) }

func (u *user) with(r remote.Remote, err error) *user {
	u.t.Helper()
	expect.OK(u.t, err)
	u.t.Cleanup(func() { _ = r.Close() }) // It may repeat the failure of a put that a test provoked.
	return &user{r, u.t, u.backend, u.location}
}

func (u *user) snapshot() *remote.Snapshot {
	u.t.Helper()
	return expect.Value(u.Snapshot(u.t.Context()))(u.t)
}

func (u *user) update(changes ...remote.BranchUpdate) error {
	return u.Update(u.t.Context(), remote.Update{Branches: changes})
}

func (u *user) must(changes ...remote.BranchUpdate) {
	u.t.Helper()
	expect.OK(u.t, u.update(changes...))
}

func (u *user) hasTip(branch storage.ID, want storage.Hash) {
	u.t.Helper()
	expect.Equal(u.t, "tip", u.snapshot().Branches[branch].Tip, want)
}

// refuses requires that an update fails for one of some reasons and changes nothing.
// Any reason but a conflict must come in a RefusedError that blames the last change.
func (u *user) refuses(update remote.Update, reasons ...error) {
	u.t.Helper()
	before := u.snapshot()
	err := u.Update(u.t.Context(), update)
	reason := reasons[0]
	for _, candidate := range reasons {
		if errors.Is(err, candidate) {
			reason = candidate
		}
	}
	expect.Is(u.t, err, reason)
	if !errors.Is(reason, remote.ErrConflict) {
		var blamed storage.ID
		if update.Metadata.IsZero() {
			blamed = update.Branches[len(update.Branches)-1].ID
		}
		if refused, ok := errors.AsType[*remote.RefusedError](err); !ok || refused.Branch != blamed {
			u.t.Fatalf("got %#v, want a RefusedError for branch %s", err, blamed)
		}
	}
	expect.Equal(u.t, "state after a refused update", u.snapshot(), before)
}

// swap stores metadata, and returns the change from old to it.
func (u *user) swap(old storage.Hash, m metadata.Metadata) remote.Swap {
	u.t.Helper()
	return remote.Swap{Old: old, New: expect.Value(m.Store(u.t.Context(), u))(u.t)}
}

func (u *user) commit(parent storage.Hash, name string) storage.Hash {
	u.t.Helper()
	return expect.Value(Commit(u.t.Context(), u, parent, name))(u.t)
}

func (u *user) edit(first, second storage.Hash) *revision.Editor {
	u.t.Helper()
	load := func(signature storage.Hash) *revision.Revision {
		return expect.Value(revision.Load(u.t.Context(), u, signature))(u.t)
	}
	return expect.Value(load(first).Edit(u.t.Context(), load(second)))(u.t)
}

// start gives the default branch its first revision.
func (u *user) start() storage.Hash {
	u.t.Helper()
	root := u.commit(none, "root")
	u.must(push(mainID, none, root))
	return root
}

func only(changes ...remote.BranchUpdate) remote.Update { return remote.Update{Branches: changes} }

func push(branch storage.ID, from, to storage.Hash) remote.BranchUpdate {
	return remote.BranchUpdate{ID: branch, Tip: remote.Swap{Old: from, New: to}}
}

func forced(change remote.BranchUpdate) remote.BranchUpdate {
	change.Force = true
	return change
}

func branchOff(id storage.ID, name string, parent storage.ID, at storage.Hash) remote.BranchUpdate {
	return remote.BranchUpdate{ID: id, Create: &remote.NewBranch{Name: name, Stack: []remote.BranchPoint{{Branch: parent, Revision: at}}}}
}
