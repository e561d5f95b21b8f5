package server_test

import (
	"slices"

	"google.golang.org/protobuf/proto"

	"github.com/lorebridge/lorebridge/core/internal/packed"
	"github.com/lorebridge/lorebridge/core/internal/wire"
	"github.com/lorebridge/lorebridge/core/internal/wire/pb"
	"github.com/lorebridge/lorebridge/core/metadata"
	"github.com/lorebridge/lorebridge/core/remote"
	"github.com/lorebridge/lorebridge/core/revision"
	"github.com/lorebridge/lorebridge/core/storage"
)

const resolveKey = uint32(storage.KeyResolve)

var note = metadata.Text("note", "changed")

type grpcRow struct {
	needs   rank
	request proto.Message
}

func (c *scene) grpcRows() map[string]grpcRow {
	var (
		stored, put = wire.AddressMessage(c.stored), putRequest(c.fresh, storage.ID{})
		repository  = &pb.ById{Id: c.id[:]}
		tip         = &pb.RevisionNumber{Branch: mainID[:]}
		free, held  = wire.LockTargets(topicID, "free"), wire.LockTargets(mainID, "held")
		newHash     = c.fresh.Hash()
	)
	return map[string]grpcRow{
		pb.EnvironmentService_EnvironmentGet_FullMethodName: {anyone, &pb.Nothing{}},

		pb.UrcAuthApi_ExchangeUserTokenForMultiresourceToken_FullMethodName: {signedIn, &pb.ExchangeRequest{}},
		pb.UrcAuthApi_GetUserInfo_FullMethodName:                            {signedIn, &pb.UserNamesRequest{Ids: []string{"ada"}}},
		pb.UrcAuthApi_GetUserId_FullMethodName:                              {signedIn, &pb.UserIdRequest{Name: "ada"}},

		pb.StorageService_Get_FullMethodName:         {reader, stored},
		pb.StorageService_GetMetadata_FullMethodName: {reader, stored},
		pb.StorageService_Query_FullMethodName:       {reader, &pb.QueryRequest{Addresses: []*pb.Address{stored}}},
		pb.StorageService_Verify_FullMethodName:      {reader, &pb.VerifyRequest{Address: stored, Heal: true}},
		pb.StorageService_MutableLoad_FullMethodName: {reader, &pb.MutableLoadRequest{Key: c.key[:], KeyType: resolveKey}},
		pb.StorageService_GetResolved_FullMethodName: {reader, &pb.GetResolvedRequest{RequestId: 1, Key: &pb.Address{Hash: c.key[:], Context: stored.Context}}},
		pb.StorageService_Put_FullMethodName:         {writer, put},
		pb.StorageService_Copy_FullMethodName:        {writer, &pb.CopyRequest{SourceRepository: c.id[:], Source: stored, TargetContext: topicID[:]}},
		pb.StorageService_PutResolved_FullMethodName: {writer, &pb.PutResolvedRequest{
			RequestId: 1, Key: c.key[:], Address: put.Address, Header: put.Header, Payload: put.Payload,
		}},
		pb.StorageService_MutableStore_FullMethodName:          {writer, &pb.MutableStoreRequest{Key: c.key[:], Value: newHash[:]}},
		pb.StorageService_MutableCompareAndSwap_FullMethodName: {writer, &pb.MutableSwapRequest{Key: c.key[:], Value: newHash[:]}},

		pb.RepositoryService_RepositoryList_FullMethodName:        {signedIn, &pb.RepositoryListRequest{}},
		pb.RepositoryService_RepositoryGet_FullMethodName:         {reader, &pb.ByIdOrName{Query: &pb.ByIdOrName_Name{Name: c.name}}},
		pb.RepositoryService_RepositoryMetadataGet_FullMethodName: {reader, repository},
		pb.RepositoryService_RepositoryMetadataSet_FullMethodName: {writer, swapRequest(c.id, c.repositorySwap)},
		pb.RepositoryService_RepositoryCreate_FullMethodName:      {writer, &pb.RepositoryCreateRequest{Name: c.name + "-new"}},
		pb.RepositoryService_RepositoryDelete_FullMethodName:      {admin, repository},

		pb.RevisionService_BranchGet_FullMethodName:         {reader, &pb.ByIdOrName{Query: &pb.ByIdOrName_Name{Name: "topic"}}},
		pb.RevisionService_BranchList_FullMethodName:        {reader, &pb.BranchListRequest{}},
		pb.RevisionService_BranchMetadataGet_FullMethodName: {reader, &pb.ById{Id: mainID[:]}},
		pb.RevisionService_RevisionList_FullMethodName:      {reader, &pb.RevisionListRequest{Start: &pb.RevisionListRequest_Numbered{Numbered: tip}}},
		pb.RevisionService_BranchCreate_FullMethodName:      {writer, wire.NewBranchMessage(storage.ID{1}, branchOff(storage.ID{1}, "new", c.root).Create)},
		pb.RevisionService_BranchDelete_FullMethodName:      {writer, &pb.ById{Id: topicID[:]}},
		pb.RevisionService_BranchPush_FullMethodName:        {writer, &pb.BranchPushRequest{Id: mainID[:], Revision: c.next[:]}},
		pb.RevisionService_BranchMetadataSet_FullMethodName: {writer, swapRequest(mainID, c.branchSwap)},

		pb.LockService_Status_FullMethodName:    {reader, &pb.LockTargets{Targets: held}},
		pb.LockService_Query_FullMethodName:     {reader, &pb.LockQuery{}},
		pb.LockService_Lock_FullMethodName:      {writer, &pb.LockTargets{Targets: free}},
		pb.LockService_Unlock_FullMethodName:    {writer, &pb.LockTargets{Targets: held}},
		pb.LockService_AdminLock_FullMethodName: {admin, &pb.LockTargets{Targets: free, Owner: "bob"}},

		pb.NotificationService_Subscribe_FullMethodName: {reader, repository},
		pb.NotificationService_Publish_FullMethodName:   {nobody, &pb.PublishRequest{Event: &pb.Event{Repository: c.id[:]}}},

		pb.ThinClientService_RevisionInfo_FullMethodName: {reader, &pb.RevisionInfoRequest{Revision: &pb.RevisionInfoRequest_Numbered{Numbered: tip}}},
		pb.ThinClientService_RevisionTree_FullMethodName: {reader, &pb.RevisionTreeRequest{Revision: &pb.RevisionTreeRequest_Numbered{Numbered: tip}}},
		pb.ThinClientService_RevisionDiff_FullMethodName: {reader, diffRequest(c.root, c.next)},
		pb.ThinClientService_ContentDiff_FullMethodName:  {reader, &pb.ContentDiffRequest{To: c.stored.Append(nil)}},

		pb.AdminService_Obliterate_FullMethodName: {admin, &pb.ObliterateRequest{Address: stored}},

		pb.BulkService_Care_FullMethodName:     {admin, &pb.CareRequest{Task: wire.TaskObliterate, Argument: []byte(`{"address":"` + c.stored.String() + `"}`)}},
		pb.BulkService_Snapshot_FullMethodName: {reader, &pb.SnapshotRequest{}},
		pb.BulkService_History_FullMethodName:  {reader, &pb.HistoryRequest{Tip: c.root[:], Limit: 1}},
		pb.BulkService_Fetch_FullMethodName:    {reader, &pb.FetchRequest{Revisions: c.root[:], Parts: uint32(revision.AllParts)}},
		pb.BulkService_Read_FullMethodName:     {reader, &pb.ReadRequest{Addresses: storage.Address{Hash: c.root}.Append(nil)}},
		pb.BulkService_Footing_FullMethodName:  {reader, &pb.FootingRequest{Revision: c.root[:]}},
		pb.BulkService_Upload_FullMethodName:   {writer, batchOf(whole(c.fresh, storage.ID{}))},
		pb.BulkService_Update_FullMethodName:   {writer, wire.UpdateMessage(remote.Update{Branches: []remote.BranchUpdate{move(mainID, c.root, c.next)}})},
	}
}

type quicRow struct {
	needs   rank
	payload []byte
}

func (c *scene) quicRows() map[wire.Op]quicRow {
	stored, put, value := c.stored.Append(nil), putPayload(c.fresh, storage.ID{}), c.fresh.Hash()
	return map[wire.Op]quicRow{
		wire.OpIdentify:     {anyone, []byte("a test")},
		wire.OpAuthorize:    {reader, nil},
		wire.OpGet:          {reader, stored},
		wire.OpGetMetadata:  {reader, stored},
		wire.OpQuery:        {reader, stored},
		wire.OpVerify:       {reader, slices.Concat(stored, []byte{1})},
		wire.OpMutableLoad:  {reader, slices.Concat(c.key[:], []byte{byte(resolveKey)})},
		wire.OpGetResolved:  {reader, slices.Concat(c.key[:], c.stored.Context[:], make([]byte, 4))},
		wire.OpPut:          {writer, put},
		wire.OpCopy:         {writer, slices.Concat(c.id[:], stored, topicID[:])},
		wire.OpMutableStore: {writer, slices.Concat(c.key[:], value[:], []byte{0})},
		wire.OpMutableSwap:  {writer, slices.Concat(c.key[:], none[:], value[:], []byte{0})},
		wire.OpPutResolved:  {writer, slices.Concat(c.key[:], put)},
	}
}

// No token stands in for the signature of a link.
var httpRows = map[string]rank{
	"GET /health_check": anyone,
	"GET /{$}":          anyone,

	"GET /v1/repository/{id}/content/{address}":          reader,
	"POST /v1/repository/{id}/content/{address}/presign": reader,
	"PUT /v1/repository/{id}/content":                    writer,
	"GET /v1/presigned/{id}/{address}":                   nobody,
}

func swapRequest(id storage.ID, swap remote.Swap) *pb.MetadataSwap {
	return &pb.MetadataSwap{Id: id[:], Expected: swap.Old[:], Updated: swap.New[:]}
}

func diffRequest(from, to storage.Hash) *pb.RevisionDiffRequest {
	return &pb.RevisionDiffRequest{
		From: &pb.RevisionDiffRequest_FromSignature{FromSignature: from[:]}, To: &pb.RevisionDiffRequest_ToSignature{ToSignature: to[:]},
	}
}

func whole(fragment storage.Fragment, context storage.ID) packed.Fragment {
	return packed.FromEncoded(fragment, context, storage.Header{}, nil)
}

func batchOf(fragments ...packed.Fragment) *pb.Fragments {
	batch := &pb.Fragments{}
	for _, f := range fragments {
		batch.Fragments = f.Append(batch.Fragments)
	}
	return batch
}
