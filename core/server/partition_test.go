package server_test

import (
	"net/http"
	"slices"
	"strings"
	"testing"

	"google.golang.org/grpc/codes"

	"github.com/lorebridge/lorebridge/core/delta"
	"github.com/lorebridge/lorebridge/core/internal/expect"
	"github.com/lorebridge/lorebridge/core/internal/packed"
	"github.com/lorebridge/lorebridge/core/internal/storetest"
	"github.com/lorebridge/lorebridge/core/internal/wire"
	"github.com/lorebridge/lorebridge/core/internal/wire/pb"
	"github.com/lorebridge/lorebridge/core/remote"
	"github.com/lorebridge/lorebridge/core/revision"
	"github.com/lorebridge/lorebridge/core/server"
	"github.com/lorebridge/lorebridge/core/server/access"
	"github.com/lorebridge/lorebridge/core/storage"
)

// twoTeams returns the users of two repositories. Only ada may read both.
func twoTeams(t *testing.T) (ada, outsider *member) {
	t.Parallel()
	s := newSite(t, server.Config{})
	s.addUser("outsider", "other/*", access.Admin)
	expect.OK(t, s.accounts.Grant(t.Context(), "ada", "other/*", access.Write))
	return s.create("ada", "team/game"), s.create("outsider", "other/game")
}

func TestKnowingAHashGrantsNothing(t *testing.T) {
	ada, outsider := twoTeams(t)
	root, versions := ada.start(files{"a": "secret"}), storetest.Versions(1, 1000, 2)
	secret := ada.store(versions[0], storage.ID{})
	address, signature := wire.AddressMessage(secret), root[:]

	for method, request := range map[string]message{
		pb.StorageService_Get_FullMethodName:             address,
		pb.StorageService_GetMetadata_FullMethodName:     address,
		pb.StorageService_Verify_FullMethodName:          &pb.VerifyRequest{Address: address},
		pb.StorageService_Copy_FullMethodName:            &pb.CopyRequest{SourceRepository: outsider.id[:], Source: address},
		pb.RevisionService_RevisionList_FullMethodName:   &pb.RevisionListRequest{Start: &pb.RevisionListRequest_Signature{Signature: signature}},
		pb.RevisionService_BranchPush_FullMethodName:     &pb.BranchPushRequest{Id: mainID[:], Revision: signature},
		pb.ThinClientService_RevisionInfo_FullMethodName: &pb.RevisionInfoRequest{Revision: &pb.RevisionInfoRequest_Signature{Signature: signature}},
		pb.ThinClientService_RevisionTree_FullMethodName: &pb.RevisionTreeRequest{Revision: &pb.RevisionTreeRequest_Signature{Signature: signature}},
		pb.ThinClientService_RevisionDiff_FullMethodName: diffRequest(root, root),
		pb.ThinClientService_ContentDiff_FullMethodName:  &pb.ContentDiffRequest{To: secret.Hash[:]},
	} {
		expect.Equal(t, method, outsider.code(method, request), codes.NotFound)
	}
	for _, batch := range slices.Concat(
		all(outsider.bulk().History(outsider.ctx, &pb.HistoryRequest{Tip: signature, Limit: 9}))(t),
		all(outsider.bulk().Fetch(outsider.ctx, &pb.FetchRequest{Revisions: signature, Parts: uint32(revision.AllParts)}))(t),
	) {
		expect.Bytes(t, "fetched", batch.GetFragments(), nil)
	}

	changed := whole(versions[1], storage.ID{})
	changed.Kind, changed.Base, changed.Body = packed.Delta, secret.Hash, delta.Encode(versions[0].Data(), versions[1].Data(), 1000)
	unstored := func(m *member) []uint32 {
		replies := expect.Value(m.call(pb.BulkService_Upload_FullMethodName, batchOf(whole(versions[0], topicID).AsLink(), changed)))(t)
		return replies[0].(*pb.UploadReply).GetUnstored()
	}
	expect.Equal(t, "unstored in the owner's repository", unstored(ada), nil)
	expect.Equal(t, "unstored in another", unstored(outsider), []uint32{0, 1})

	q := ada.site.dialQUIC(t)
	session := q.session(outsider)
	q.gets(wire.NotFound, wire.OpGet, session, secret.Append(nil))
	expect.Bytes(t, "answer", q.gets(0, wire.OpQuery, session, secret.Append(nil)), []byte{3})
	storetest.Lacks(t, outsider, secret, storage.Absent)
	expect.Equal(t, "GET", outsider.http("GET", outsider.contentPath(secret), "").status, http.StatusNotFound)
	expect.Equal(t, "signing", outsider.http("POST", outsider.contentPath(secret)+"/presign", "").status, http.StatusNotFound)

	// A link is good for neither another repository nor other content.
	own := outsider.store(versions[0], storage.ID{})
	link, _ := outsider.sign(own, "")
	expect.Equal(t, "own link", outsider.http("GET", link, "").status, http.StatusOK)
	for _, swap := range [][2]string{{outsider.id.String(), ada.id.String()}, {own.Hash.String(), root.String()}} {
		expect.Equal(t, "altered link", outsider.http("GET", strings.Replace(link, swap[0], swap[1], 1), "").status, http.StatusForbidden)
	}
}

func TestCopyNeedsToReadTheSource(t *testing.T) {
	ada, outsider := twoTeams(t)
	fragment := storetest.Leaf([]byte("secret"))
	secret, both := ada.store(fragment, topicID), outsider.as("ada")
	request := &pb.CopyRequest{SourceRepository: ada.id[:], Source: wire.AddressMessage(secret)}
	payload := slices.Concat(ada.id[:], storage.Address{Hash: secret.Hash}.Append(nil), mainID[:])

	expect.Equal(t, "code", outsider.code(pb.StorageService_Copy_FullMethodName, request), codes.PermissionDenied)
	q := ada.site.dialQUIC(t)
	q.gets(wire.NotAuthorized, wire.OpCopy, q.session(outsider), payload)
	q.gets(wire.NotAuthorized, wire.OpCopy, q.session(both), payload)
	storetest.Lacks(t, outsider, secret, storage.Absent)

	expect.Value(both.call(pb.StorageService_Copy_FullMethodName, request))(t)
	q.session(ada)
	q.gets(0, wire.OpCopy, q.session(both), payload)
	storetest.Holds(t, outsider, fragment, topicID)
	storetest.Holds(t, outsider, fragment, mainID)
}

func TestDeletedRepositoryPassesToNoOtherName(t *testing.T) {
	ada, outsider := twoTeams(t)
	secret, admin := ada.store(storetest.Leaf([]byte("secret")), topicID), ada.as("admin")
	ada.start(files{"a": "1"})
	expect.Value(ada.Lock(ada.own(), mainID, "a"))(t)
	link, _ := ada.sign(secret, "")
	take := &pb.RepositoryCreateRequest{Id: ada.id[:], Name: "other/new"}
	hasCode(t, expect.Err(outsider.repositories().RepositoryCreate(outsider.ctx, take)), codes.AlreadyExists)
	expect.Value(admin.repositories().RepositoryDelete(admin.ctx, &pb.ById{Id: ada.id[:]}))(t)

	hasCode(t, expect.Err(outsider.repositories().RepositoryCreate(outsider.ctx, take)), codes.AlreadyExists)
	expect.Equal(t, "link", ada.http("GET", link, "").status, http.StatusNotFound)
	successor := ada.site.create("ada", ada.name)
	storetest.Lacks(t, successor, secret, storage.Absent)
	expect.Equal(t, "code", admin.code(pb.StorageService_Get_FullMethodName, wire.AddressMessage(secret)), codes.PermissionDenied)

	expect.Value(admin.repositories().RepositoryDelete(admin.ctx, &pb.ById{Id: successor.id[:]}))(t)
	expect.Value(ada.repositories().RepositoryCreate(ada.ctx, &pb.RepositoryCreateRequest{Id: ada.id[:], Name: ada.name}))(t)
	expect.Equal(t, "branches, tip and locks of the same id and name",
		[]any{len(ada.snapshot().Branches), ada.tip(mainID), len(expect.Value(ada.Locks(ada.own()))(t))}, []any{1, none, 0})
}

func TestListHoldsWhatMayBeRead(t *testing.T) {
	ada, outsider := twoTeams(t)
	names := func(m *member, creator *string) (names []string) {
		for _, reply := range all(m.repositories().RepositoryList(m.ctx, &pb.RepositoryListRequest{Creator: creator}))(t) {
			names = append(names, reply.GetRepository().GetName())
		}
		return slices.Sorted(slices.Values(names))
	}
	expect.Equal(t, "the outsider's", names(outsider, nil), []string{"other/game"})
	expect.Equal(t, "ada's", names(ada, nil), []string{"other/game", "team/game"})
	expect.Equal(t, "by creator", names(ada, new("ada")), []string{"team/game"})

	get := func(name string) string {
		_, err := outsider.repositories().RepositoryGet(outsider.ctx, &pb.ByIdOrName{Query: &pb.ByIdOrName_Name{Name: name}})
		return strings.ReplaceAll(err.Error(), name, "")
	}
	expect.Equal(t, "errors for a hidden and an absent name", get("team/game"), get("team/none"))
	expect.Equal(t, "errors for a hidden and an absent id", get(ada.id.String()), get(topicID.String()))
}

// A client that could write there would have a revision pass for checked.
func TestReservedContext(t *testing.T) {
	ada, _ := twoTeams(t)
	reserved, fragment := storage.ID([]byte("lorebridge-whole")), storetest.Leaf([]byte("content"))
	stored, put := ada.store(fragment, topicID), putRequest(fragment, reserved)
	for method, request := range map[string]message{
		pb.StorageService_Put_FullMethodName:         put,
		pb.StorageService_PutResolved_FullMethodName: &pb.PutResolvedRequest{RequestId: 1, Key: stored.Hash[:], Address: put.Address, Header: put.Header, Payload: put.Payload},
		pb.StorageService_Copy_FullMethodName:        &pb.CopyRequest{SourceRepository: ada.id[:], Source: wire.AddressMessage(stored), TargetContext: reserved[:]},
		pb.BulkService_Upload_FullMethodName:         batchOf(whole(fragment, reserved).AsLink()),
	} {
		expect.Equal(t, method, ada.code(method, request), codes.InvalidArgument)
	}
	q := ada.site.dialQUIC(t)
	session := q.session(ada)
	q.gets(wire.Failed, wire.OpPut, session, putPayload(fragment, reserved))
	q.gets(wire.Failed, wire.OpPutResolved, session, stored.Hash[:], putPayload(fragment, reserved))
	q.gets(wire.Failed, wire.OpCopy, session, ada.id[:], stored.Append(nil), reserved[:])
	storetest.Lacks(t, ada, storetest.At(fragment, reserved), storage.InOtherContext)
}

func TestReservedKeyTypes(t *testing.T) {
	ada, _ := twoTeams(t)
	admin, key, q := ada.as("admin"), storage.Hash{1}, ada.site.dialQUIC(t)
	session := q.session(admin)
	for _, keyType := range []uint32{0, 1, 2, 3, 4, 5, 6, 7, 8, 0x80, 0x81, 0x82, 0x100} {
		write, read, failure := codes.InvalidArgument, codes.InvalidArgument, wire.Failed
		if keyType == 0 || keyType == 6 || keyType == 7 {
			write, read, failure = codes.OK, codes.OK, 0
		} else if keyType < 8 {
			read = codes.NotFound
		}
		expect.Equal(t, "type, and codes of store, swap and load", []any{
			keyType,
			admin.code(pb.StorageService_MutableStore_FullMethodName, &pb.MutableStoreRequest{Key: key[:], Value: key[:], KeyType: keyType}),
			admin.code(pb.StorageService_MutableCompareAndSwap_FullMethodName, &pb.MutableSwapRequest{Key: key[:], Value: key[:], KeyType: keyType}),
			admin.code(pb.StorageService_MutableLoad_FullMethodName, &pb.MutableLoadRequest{Key: key[:], KeyType: keyType}),
		}, []any{keyType, write, write, read})
		if keyType < 0x100 {
			q.gets(failure, wire.OpMutableStore, session, key[:], key[:], []byte{byte(keyType)})
			q.gets(failure, wire.OpMutableSwap, session, key[:], key[:], key[:], []byte{byte(keyType)})
		}
	}
}

func TestNobodyActsUnderAnotherName(t *testing.T) {
	ada, _ := twoTeams(t)
	ada.ctx = withHeader(ada.ctx, wire.UserHeader, "bob")
	created := expect.Value(ada.repositories().RepositoryCreate(ada.ctx, &pb.RepositoryCreateRequest{Name: "team/new", Creator: new("bob")}))(t)
	branch := expect.Value(ada.revisions().BranchCreate(ada.ctx, wire.NewBranchMessage(topicID, &remote.NewBranch{Name: "topic", Creator: "bob"})))(t)
	locks := expect.Value(ada.locks().Lock(ada.ctx, &pb.LockTargets{Targets: wire.LockTargets(mainID, "a"), Owner: "bob"}))(t)
	expect.Equal(t, "creators and owner",
		[]string{created.GetRepository().GetCreator(), branch.GetBranch().GetCreator(), locks.GetLocks()[0].GetOwner()}, []string{"ada", "ada", "ada"})
}
