package server_test

import (
	"fmt"
	"slices"
	"testing"

	"golang.org/x/sync/errgroup"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	grpcmetadata "google.golang.org/grpc/metadata"

	"github.com/lorebridge/lorebridge/core/internal/expect"
	"github.com/lorebridge/lorebridge/core/internal/storetest"
	"github.com/lorebridge/lorebridge/core/internal/treetest"
	"github.com/lorebridge/lorebridge/core/internal/wire"
	"github.com/lorebridge/lorebridge/core/internal/wire/pb"
	"github.com/lorebridge/lorebridge/core/remote"
	"github.com/lorebridge/lorebridge/core/revision"
	"github.com/lorebridge/lorebridge/core/server"
	"github.com/lorebridge/lorebridge/core/storage"
)

// started returns a repository of ada's with one revision, on a server of its own.
func started(t *testing.T, config server.Config, initial files) (ada *member, root storage.Hash) {
	t.Parallel()
	ada = newSite(t, config).create("ada", "team/game")
	return ada, ada.start(initial)
}

type pushKind int

const (
	plainly pushKind = iota
	byForce
	byMerge
)

func (m *member) push(branch storage.ID, signature storage.Hash, kind pushKind, options ...grpc.CallOption) (*pb.BranchPushReply, error) {
	return m.revisions().BranchPush(m.ctx, &pb.BranchPushRequest{Id: branch[:], Revision: signature[:], Force: kind == byForce, Merge: kind == byMerge}, options...)
}

// pushed returns the new tip.
func (m *member) pushed(signature storage.Hash, kind pushKind) storage.Hash {
	m.t.Helper()
	reply := expect.Value(m.push(mainID, signature, kind))(m.t)
	tip := m.load(m.tip(mainID))
	expect.Equal(m.t, "reply", []any{wire.Hash(reply.GetTip()), reply.GetNumber(), reply.GetMerged()},
		[]any{tip.Signature, tip.Number, kind == byMerge && tip.Signature != signature})
	return tip.Signature
}

func (m *member) refusesPush(branch storage.ID, signature storage.Hash, kind pushKind, code codes.Code, words ...string) {
	m.t.Helper()
	before := m.snapshot()
	_, err := m.push(branch, signature, kind)
	hasCode(m.t, err, code)
	says(m.t, err, words...)
	expect.Equal(m.t, "state after a refused push", m.snapshot(), before)
}

// The places of fields in a revision's state.
const numberOffset, parentOffset = 24, 32

// patched uploads a revision's state with some bytes replaced.
func (m *member) patched(signature storage.Hash, offset int, value ...byte) storage.Hash {
	stored := expect.Value(m.Get(m.own(), storage.Address{Hash: signature}))(m.t)
	state := slices.Clone(stored.Data())
	copy(state[offset:], value)
	return m.store(expect.Value(storage.NewFragment(state, stored.Flags(), stored.ContentSize()))(m.t), storage.ID{}).Hash
}

func TestPushAdvancesOneRevision(t *testing.T) {
	ada, root := started(t, server.Config{}, files{"a": "1"})
	second, side := ada.commit(root, files{"a": "2"}), ada.commit(root, files{"b": "1"})
	third := ada.commit(second, files{"a": "3"})
	expect.OK(t, ada.update(branchOff(storage.ID{1}, "empty", none)))

	ada.refusesPush(mainID, none, byForce, codes.InvalidArgument)
	ada.refusesPush(storage.ID{2}, second, plainly, codes.NotFound)
	ada.refusesPush(mainID, storage.Hash{1}, plainly, codes.NotFound)
	ada.refusesPush(mainID, ada.store(storetest.Leaf([]byte("no revision")), storage.ID{}).Hash, byForce, codes.InvalidArgument)
	ada.refusesPush(storage.ID{1}, second, plainly, codes.NotFound, "Branch not found")
	ada.refusesPush(mainID, third, plainly, codes.FailedPrecondition, "Branch push is not a fast-forward; branch latest: "+root.String())
	for _, next := range []storage.Hash{second, second, third} {
		expect.Equal(t, "tip", ada.pushed(next, plainly), next)
	}
	ada.refusesPush(mainID, side, plainly, codes.FailedPrecondition)
	for _, next := range []storage.Hash{side, root, third} {
		expect.Equal(t, "forced tip", ada.pushed(next, byForce), next)
	}
}

func TestPushIsRenumbered(t *testing.T) {
	ada, root := started(t, server.Config{}, files{"a": "1"})
	next := ada.commit(root, files{"a": "2"})
	expect.Equal(t, "tip", ada.pushed(ada.patched(next, numberOffset, 9), plainly), next)
}

// Epic's client would take NotFound to mean the branch, and create that.
func TestPushNamesWhatIsMissing(t *testing.T) {
	ada, root := started(t, server.Config{}, files{"a": "1"})
	local := storetest.NewMemory()
	broken := treetest.Commit(t, local, files{"lost": "lost"})
	lost := treetest.Find(t, broken, "lost").Address
	for _, address := range local.Without(lost).Addresses() {
		ada.store(expect.Value(local.Get(t.Context(), address))(t), address.Context)
	}
	absent := storage.Hash{1}
	for _, test := range []struct {
		pushed  storage.Hash
		missing storage.Address
	}{{broken.Signature, lost}, {ada.patched(root, parentOffset, absent[:]...), storage.Address{Hash: absent}}} {
		for _, kind := range []pushKind{byForce, byMerge} {
			var trailers grpcmetadata.MD
			_, err := ada.push(mainID, test.pushed, kind, grpc.Trailer(&trailers))
			hasCode(t, err, codes.FailedPrecondition)
			expect.Equal(t, "details", trailers.Get("grpc-status-details-bin"), []string{string(test.missing.Append(nil))})
		}
	}
	expect.Equal(t, "tip", ada.tip(mainID), root)
}

func TestPushRevivesAnArchivedBranch(t *testing.T) {
	ada, root := started(t, server.Config{}, files{"a": "1"})
	next, archive := ada.commit(root, files{"a": "2"}), func(id storage.ID) remote.BranchUpdate { return remote.BranchUpdate{ID: id, Archive: true} }
	expect.OK(t, ada.update(archive(topicID), branchOff(storage.ID{1}, "TOPIC", root)))
	ada.refusesPush(topicID, next, plainly, codes.AlreadyExists)
	expect.OK(t, ada.update(archive(storage.ID{1})))
	expect.Value(ada.push(topicID, next, plainly))(t)
	topic := ada.snapshot().Branches[topicID]
	expect.Equal(t, "branch", []any{topic.Name(), topic.Archived, topic.Tip}, []any{"topic", false, next})
}

func TestOnlyAnAdminChangesProtection(t *testing.T) {
	ada, root := started(t, server.Config{}, files{"a": "1"})
	admin, next := ada.join("admin"), ada.commit(root, files{"a": "2"})
	for _, on := range []bool{true, false} {
		change := ada.protection(topicID, on)
		expect.Is(t, ada.update(change), remote.ErrDenied)
		hasCode(t, expect.Err(ada.revisions().BranchMetadataSet(ada.ctx, swapRequest(topicID, change.Metadata))), codes.PermissionDenied)
		if expect.OK(t, admin.update(change)); !on {
			break
		}
		for _, kind := range []pushKind{plainly, byForce, byMerge} {
			admin.refusesPush(topicID, next, kind, codes.PermissionDenied, "protected")
		}
		hasCode(t, expect.Err(admin.revisions().BranchDelete(admin.ctx, &pb.ById{Id: topicID[:]})), codes.FailedPrecondition)
	}
	expect.Value(ada.push(topicID, next, plainly))(t)
}

func TestServerMerge(t *testing.T) {
	ada, root := started(t, server.Config{}, files{"a": "1\n2\n3\n4\n5\n", "gone": "1"})
	tip := ada.pushed(ada.commit(root, files{"a": "one\n2\n3\n4\n5\n"}), byMerge)
	theirs := ada.commitOn(topicID, [2]storage.Hash{root}, files{"dir/b": "1"}, "gone")
	merged := ada.load(ada.pushed(theirs, byMerge))
	m := expect.Value(merged.Metadata(t.Context()))(t)
	expect.Equal(t, "merge",
		[]any{merged.Parents, m.ID(revision.KeyBranch), m.Number("fast-forward-merge"), m.Text("merged-by"), m.Text(revision.KeyMessage)},
		[]any{[2]storage.Hash{tip, theirs}, mainID, uint64(1), "server", "A change"})
	expect.Equal(t, "files", ada.files(merged.Signature), files{"a": "one\n2\n3\n4\n5\n", "dir/b": "1"})
	expect.Equal(t, "tip after the same push again", ada.pushed(theirs, byMerge), merged.Signature)

	for _, conflicting := range []storage.Hash{
		ada.commit(root, files{"a": "1\n2\n3\n4\nfive\n"}), ada.commit(root, nil, "a"), ada.commit(root, files{"dir": "a file"}), ada.commit(none, files{"c": "1"}),
	} {
		ada.refusesPush(mainID, conflicting, byMerge, codes.FailedPrecondition, "Fast-forward merge has conflicts", "branch latest: "+merged.Signature.String())
	}
}

// After a merge, Epic's client gives its next revision the merge as parent, but leaves
// its tree and number as they were.
func TestServerMergeOfSeveralRevisionsLosesNothing(t *testing.T) {
	ada, root := started(t, server.Config{}, files{"a": "1"})
	long := root
	for i := range 9 {
		long = ada.commit(long, files{"long": fmt.Sprint(i)})
	}
	first := ada.commit(root, files{"first": "1"})
	second := ada.commit(first, files{"second": "1"})
	third := ada.commitOn(mainID, [2]storage.Hash{second, long}, files{"long": "8"})
	for _, reparents := range []bool{false, true} {
		tip := ada.pushed(ada.commit(root, files{"theirs": "1"}), byForce)
		for _, next := range []storage.Hash{first, second, third} {
			sent := next
			if reparents && next != first {
				sent = ada.patched(next, parentOffset, tip[:]...)
			}
			merged := ada.pushed(sent, byMerge)
			expect.Equal(t, "files", ada.files(merged), ada.files(next).With(files{"theirs": "1"}))
			expect.Equal(t, "parents", ada.load(merged).Parents, [2]storage.Hash{tip, next})
			tip = merged
		}
		// The push is made again, as after an interruption.
		tip = ada.pushed(first, byMerge)
		tip = ada.pushed(ada.patched(second, parentOffset, tip[:]...), byMerge)
		expect.Equal(t, "files", ada.files(tip), ada.files(third).With(files{"theirs": "1"}))
		honest := ada.commit(tip, nil, "theirs")
		expect.Equal(t, "tip", ada.pushed(honest, byMerge), honest)
	}
}

func TestRacingServerMerges(t *testing.T) {
	ada, root := started(t, server.Config{}, files{"a": "1"})
	want, pushes := files{"a": "1"}, []storage.Hash{}
	for i := range 8 {
		want[fmt.Sprint(i)] = "1"
		pushes = append(pushes, ada.commit(root, files{fmt.Sprint(i): "1"}))
	}
	var group errgroup.Group
	for _, next := range pushes {
		group.Go(func() error { return expect.Err(ada.push(mainID, next, byMerge)) })
	}
	expect.OK(t, group.Wait())
	expect.Equal(t, "files", ada.files(ada.tip(mainID)), want)
}
