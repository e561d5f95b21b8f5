package server_test

import (
	"fmt"
	"testing"

	"google.golang.org/grpc/codes"

	"github.com/lorebridge/lorebridge/core/internal/expect"
	"github.com/lorebridge/lorebridge/core/internal/remotetest"
	"github.com/lorebridge/lorebridge/core/internal/wire"
	"github.com/lorebridge/lorebridge/core/internal/wire/pb"
	"github.com/lorebridge/lorebridge/core/server"
	"github.com/lorebridge/lorebridge/core/storage"
)

func TestRevisionList(t *testing.T) {
	ada, root := started(t, server.Config{}, files{"a": "1"})
	line := []storage.Hash{none, root} // by number
	for i := 2; i <= 103; i++ {
		line = append(line, expect.Value(remotetest.Commit(t.Context(), ada, line[i-1], fmt.Sprint(i)))(t))
	}
	// The numbers of the topic go from 1 to 4.
	merge := ada.commitOn(topicID, [2]storage.Hash{root, line[3]}, nil)
	expect.OK(t, ada.update(move(mainID, root, line[103]), move(topicID, root, merge), branchOff(storage.ID{1}, "empty", none)))

	numbered := func(branch storage.ID, number uint64) *pb.RevisionListRequest {
		return &pb.RevisionListRequest{Start: &pb.RevisionListRequest_Numbered{Numbered: &pb.RevisionNumber{Branch: branch[:], Number: number}}}
	}
	signed := func(signature []byte) *pb.RevisionListRequest {
		return &pb.RevisionListRequest{Start: &pb.RevisionListRequest_Signature{Signature: signature}}
	}
	for _, test := range []struct {
		request      *pb.RevisionListRequest
		first, count int
	}{
		{numbered(mainID, 0), 103, 100}, {numbered(mainID, 101), 101, 100}, {signed(line[100][:]), 100, 100},
		{signed(line[3][:]), 3, 3}, {numbered(topicID, 1), 1, 1}, {numbered(storage.ID{1}, 0), 0, 0},
	} {
		page := expect.Value(ada.revisions().RevisionList(ada.ctx, test.request))(t)
		expect.Equal(t, "length and older page", []any{len(page.GetItems()), wire.Hash(page.GetOlder())}, []any{test.count, line[test.first-test.count]})
		for i, item := range page.GetItems() {
			want := ada.load(line[test.first-i])
			expect.Equal(t, "item", []any{item.GetNumber(), wire.Hash(item.GetSignature()), storage.Sum(item.GetState()), wire.Hash(item.GetMetadata())},
				[]any{want.Number, want.Signature, want.Signature, want.MetadataHash})
		}
	}
	absent := storage.Hash{1}
	for request, want := range map[*pb.RevisionListRequest]codes.Code{
		numbered(mainID, 104): codes.NotFound, numbered(topicID, 2): codes.NotFound, numbered(storage.ID{2}, 0): codes.NotFound,
		signed(absent[:]): codes.NotFound, signed(root[:8]): codes.InvalidArgument,
	} {
		hasCode(t, expect.Err(ada.revisions().RevisionList(ada.ctx, request)), want)
	}
}
