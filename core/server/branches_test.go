package server_test

import (
	"slices"
	"strings"
	"testing"

	"google.golang.org/grpc/codes"

	"github.com/lorebridge/lorebridge/core/internal/expect"
	"github.com/lorebridge/lorebridge/core/internal/wire"
	"github.com/lorebridge/lorebridge/core/internal/wire/pb"
	"github.com/lorebridge/lorebridge/core/metadata"
	"github.com/lorebridge/lorebridge/core/remote"
	"github.com/lorebridge/lorebridge/core/server"
	"github.com/lorebridge/lorebridge/core/storage"
)

func TestRepositoryCreate(t *testing.T) {
	ada, _ := started(t, server.Config{}, files{"a": "1"})
	other := storage.ID{1}
	for _, test := range []struct {
		request *pb.RepositoryCreateRequest
		want    codes.Code
	}{
		{&pb.RepositoryCreateRequest{Id: ada.id[:], Name: ada.name, Description: "changed"}, codes.OK},
		{&pb.RepositoryCreateRequest{Id: ada.id[:], Name: "team/new"}, codes.AlreadyExists},
		{&pb.RepositoryCreateRequest{Id: other[:], Name: ada.name}, codes.AlreadyExists},
		{&pb.RepositoryCreateRequest{Name: "team/../other"}, codes.InvalidArgument},
		{&pb.RepositoryCreateRequest{Name: "team/a b"}, codes.InvalidArgument},
		{&pb.RepositoryCreateRequest{Name: other.String()}, codes.InvalidArgument},
		{&pb.RepositoryCreateRequest{Name: "team/new", Description: strings.Repeat("d", 1<<16+1)}, codes.InvalidArgument},
		{&pb.RepositoryCreateRequest{Name: "team/new", DefaultBranchName: strings.Repeat("n", 1001)}, codes.InvalidArgument},
		{&pb.RepositoryCreateRequest{Name: "team/GAME"}, codes.OK},
	} {
		hasCode(t, expect.Err(ada.repositories().RepositoryCreate(ada.ctx, test.request)), test.want)
	}
	for _, query := range []*pb.ByIdOrName{{Query: &pb.ByIdOrName_Id{Id: ada.id[:]}}, {Query: &pb.ByIdOrName_Name{Name: ada.id.String()}}} {
		r := expect.Value(ada.repositories().RepositoryGet(ada.ctx, query))(t).GetRepository()
		expect.Equal(t, "repository", []any{r.GetName(), r.GetDescription(), wire.ID(r.GetDefaultBranchId()), wire.Hash(r.GetMetadata())},
			[]any{ada.name, "", mainID, ada.snapshot().MetadataHash})
	}
}

func TestRepositoryHeaders(t *testing.T) {
	ada, _ := started(t, server.Config{}, files{"a": "1"})
	unnamed := withHeader(t.Context(), wire.TokenHeader, wire.TokenPrefix+ada.token)
	_, err := ada.locks().Query(unnamed, &pb.LockQuery{})
	hasCode(t, err, codes.InvalidArgument)
	says(t, err, "Missing repository ID")
	expect.Value(ada.locks().Query(withHeader(unnamed, wire.OldRepositoryHeader, string(ada.id[:])), &pb.LockQuery{}))(t)
}

func TestArchivedBranchIsFoundOnlyByID(t *testing.T) {
	ada, root := started(t, server.Config{}, files{"a": "1"})
	service, byName := ada.revisions(), &pb.ByIdOrName{Query: &pb.ByIdOrName_Name{Name: "TOPIC"}}
	names := func(request *pb.BranchListRequest) (names []string) {
		for _, reply := range all(service.BranchList(ada.ctx, request))(t) {
			names = append(names, reply.GetBranch().GetName())
		}
		return slices.Sorted(slices.Values(names))
	}
	expect.Value(service.BranchGet(ada.ctx, byName))(t)
	expect.OK(t, ada.join("bob").update(remote.BranchUpdate{ID: storage.ID{1}, Create: &remote.NewBranch{Name: "stackless"}}))
	for id, want := range map[storage.ID]codes.Code{topicID: codes.OK, mainID: codes.FailedPrecondition, {1}: codes.FailedPrecondition, {2}: codes.NotFound} {
		hasCode(t, expect.Err(service.BranchDelete(ada.ctx, &pb.ById{Id: id[:]})), want)
	}
	hasCode(t, expect.Err(service.BranchGet(ada.ctx, byName)), codes.NotFound)
	topic := expect.Value(service.BranchGet(ada.ctx, &pb.ByIdOrName{Query: &pb.ByIdOrName_Id{Id: topicID[:]}}))(t).GetBranch()
	expect.Equal(t, "branch", []any{topic.GetArchived(), wire.Hash(topic.GetTip())}, []any{true, root})
	expect.Equal(t, "live", names(&pb.BranchListRequest{}), []string{"main", "stackless"})
	expect.Equal(t, "ada's", names(&pb.BranchListRequest{IncludeArchived: true, Creator: new("ada")}), []string{"main", "topic"})
}

// Epic's client creates a branch before it sends the parent or the branch point.
func TestBranchPointNeedNotExist(t *testing.T) {
	ada, _ := started(t, server.Config{}, files{"a": "1"})
	spec := &remote.NewBranch{Name: "early", Stack: []remote.BranchPoint{{Branch: storage.ID{2}, Revision: storage.Hash{3}}}}
	created := expect.Value(ada.revisions().BranchCreate(ada.ctx, wire.NewBranchMessage(storage.ID{1}, spec)))(t)
	expect.Equal(t, "tips", []storage.Hash{wire.Hash(created.GetBranch().GetTip()), ada.tip(storage.ID{1})}, []storage.Hash{{3}, {3}})
}

func TestMetadataSwapAnswersWithTheHashInForce(t *testing.T) {
	ada, _ := started(t, server.Config{}, files{"a": "1"})
	now := ada.snapshot()
	for method, target := range map[string]struct {
		id  storage.ID
		old storage.Hash
	}{
		pb.RepositoryService_RepositoryMetadataSet_FullMethodName: {ada.id, now.MetadataHash},
		pb.RevisionService_BranchMetadataSet_FullMethodName:       {topicID, now.Branches[topicID].MetadataHash},
	} {
		for want, swap := range map[codes.Code]remote.Swap{
			codes.InvalidArgument: ada.swap(target.old, metadata.Text(remote.KeyName, "other/name")),
			codes.NotFound:        ada.swap(target.old, metadata.Address("attachment", storage.Address{Hash: storage.Hash{1}})),
		} {
			expect.Equal(t, method, ada.code(method, swapRequest(target.id, swap)), want)
		}
		expect.Equal(t, "removal", ada.code(method, swapRequest(target.id, remote.Swap{Old: target.old})), codes.InvalidArgument)
		winner, loser := ada.swap(target.old, note), ada.swap(target.old, metadata.Text("note", "late"))
		for _, swap := range []remote.Swap{winner, loser, {New: loser.New}} {
			reply := expect.Value(ada.call(method, swapRequest(target.id, swap)))(t)[0].(*pb.MetadataHash)
			expect.Equal(t, "hash in force", wire.Hash(reply.GetMetadata()), winner.New)
		}
	}
}
