package server_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"google.golang.org/grpc/codes"

	"github.com/lorebridge/lorebridge/core/internal/expect"
	"github.com/lorebridge/lorebridge/core/internal/treetest"
	"github.com/lorebridge/lorebridge/core/internal/wire"
	"github.com/lorebridge/lorebridge/core/internal/wire/pb"
	"github.com/lorebridge/lorebridge/core/server"
	"github.com/lorebridge/lorebridge/core/storage"
)

func TestRevisionInfo(t *testing.T) {
	ada, root := started(t, server.Config{}, files{"a": "1"})
	side := ada.commitOn(topicID, [2]storage.Hash{root}, files{"b": "1"})
	merge := ada.pushed(ada.commitOn(mainID, [2]storage.Hash{root, side}, files{"b": "1"}), plainly)
	tipOf := func(branch storage.ID) (*pb.RevisionInfoReply, error) {
		return ada.thin().RevisionInfo(ada.ctx, &pb.RevisionInfoRequest{Revision: &pb.RevisionInfoRequest_Numbered{Numbered: &pb.RevisionNumber{Branch: branch[:]}}})
	}
	r := expect.Value(tipOf(mainID))(t).GetRevision()
	second := r.GetSecondParent()
	expect.Equal(t, "revision", []any{wire.Hash(r.GetSignature()), r.GetNumber(), r.GetMessage(), r.GetCreatedBy(), r.GetTimestamp()},
		[]any{merge, uint64(3), "A change", "Ada", uint64(7)})
	expect.Equal(t, "parents", []any{wire.Hash(r.GetFirstParent().GetSignature()), wire.Hash(second.GetSignature()), wire.ID(second.GetNumbered().GetBranch())},
		[]any{root, side, topicID})
	var entries []string
	for _, entry := range r.GetMetadata() {
		entries = append(entries, fmt.Sprintln(entry.GetKey(), entry.GetType(), entry.GetValue()))
	}
	expect.Equal(t, "metadata", strings.Join(entries, ""), "branch CONTEXT "+mainID.String()+"\ntimestamp NUMBER 7\nmessage STRING A change\ncreated-by STRING Ada\n")

	expect.OK(t, ada.update(branchOff(storage.ID{1}, "empty", none)))
	hasCode(t, expect.Err(tipOf(storage.ID{1})), codes.NotFound)
}

func TestRevisionTree(t *testing.T) {
	ada, root := started(t, server.Config{}, files{"a": "exec 123", "dir/b": "1", "dir/sub/c": "12"})
	request := func(path string, depth uint32) *pb.RevisionTreeRequest {
		return &pb.RevisionTreeRequest{Revision: &pb.RevisionTreeRequest_Signature{Signature: root[:]}, Path: &path, MaxDepth: &depth}
	}
	for request, want := range map[*pb.RevisionTreeRequest]string{
		request("", 0): "a dir dir/b dir/sub dir/sub/c", request("", 1): "a dir", request("DIR", 1): "dir dir/b dir/sub", request("dir/b", 0): "dir/b",
	} {
		replies := all(ada.thin().RevisionTree(ada.ctx, request))(t)
		expect.Equal(t, "header", wire.Hash(replies[0].GetHeader().GetSignature()), root)
		var paths []string
		for _, reply := range replies[1:] {
			node := reply.GetNode()
			stored := treetest.Find(t, ada.load(root), node.GetPath())
			expect.Equal(t, "node", []any{node.GetType() == pb.NodeType_DIRECTORY, wire.Address(node.GetAddress()), node.GetSize(), node.GetMode() == 1},
				[]any{stored.IsDirectory(), stored.Address, stored.Size, node.GetPath() == "a"})
			paths = append(paths, node.GetPath())
		}
		expect.Equal(t, "paths", strings.Join(paths, " "), want)
	}
	expect.Equal(t, "absent path", ada.code(pb.ThinClientService_RevisionTree_FullMethodName, request("none", 0)), codes.NotFound)
}

func TestRevisionDiff(t *testing.T) {
	ada, root := started(t, server.Config{}, files{"text": "1\n2\n3\n4\n5\n", "old": "moves", "gone": "1"})
	ours := ada.commit(root, files{"text": "one\n2\n3\n4\n5\n", "ours": "2"})
	theirs := ada.commitOn(topicID, [2]storage.Hash{root}, files{"text": "1\n2\n3\n4\nfive\n", "new": "#old moves", "added": "3"}, "old", "gone")
	check := func(from, to, base storage.Hash, autoresolve bool, want ...string) {
		t.Helper()
		request := diffRequest(from, to)
		request.Autoresolve = autoresolve
		replies := all(ada.thin().RevisionDiff(ada.ctx, request))(t)
		expect.Equal(t, "base", wire.Hash(replies[0].GetHeader().GetBaseSignature()), base)
		var got []string
		for _, reply := range replies[1:] {
			if c := reply.GetChange(); c == nil {
				got = append(got, "conflict "+reply.GetConflict().GetFrom().GetPath())
			} else if c.GetAutomerged() {
				got = append(got, "merged "+c.GetPath())
			} else {
				got = append(got, strings.TrimSpace(fmt.Sprintln(c.GetAction(), c.GetPath(), c.GetOldPath())))
			}
		}
		expect.Equal(t, "changes", slices.Sorted(slices.Values(got)), want)
	}
	check(root, theirs, none, false, "ADD added", "DELETE gone", "KEEP text", "MOVE new old")
	check(ours, root, none, false, "DELETE ours", "KEEP text")
	check(theirs, ours, root, false, "ADD added", "DELETE gone", "MOVE new old", "conflict text")
	check(theirs, ours, root, true, "ADD added", "DELETE gone", "MOVE new old", "merged text")
}

func TestContentDiff(t *testing.T) {
	long := strings.Repeat("é", 200_000) + "\n"
	ada, root := started(t, server.Config{}, files{"base": "1\n2\n", "edit": "1\ntwo\n3\n", "rival": "1\nzwei\n", "spaced": "1 \n2\n", "binary": "\x00", "long": long})
	at := func(path string) []byte { return treetest.Find(t, ada.load(root), path).Address.Append(nil) }
	diff := func(request *pb.ContentDiffRequest) (header *pb.ContentDiffHeader, text string) {
		replies := all(ada.thin().ContentDiff(ada.ctx, request))(t)
		for _, reply := range replies[1:] {
			text += reply.GetText().GetText()
		}
		return replies[0].GetHeader(), text
	}
	header, text := diff(&pb.ContentDiffRequest{From: at("base"), To: at("edit")[:len(none)], ContextLines: new(uint32(0))})
	expect.Equal(t, "edit", []any{header.GetLinesAdded(), header.GetLinesDeleted(), text}, []any{uint64(2), uint64(1), "@@ -2 +2,2 @@\n-2\n+two\n+3\n"})
	_, text = diff(&pb.ContentDiffRequest{From: at("base"), To: at("spaced"), IgnoreSpaceAtEnd: true})
	expect.Equal(t, "ignoring space", text, "")
	header, _ = diff(&pb.ContentDiffRequest{Base: at("base"), From: at("edit"), To: at("rival")})
	expect.Equal(t, "conflicts", header.GetConflictCount(), 1)
	header, text = diff(&pb.ContentDiffRequest{From: at("base"), To: at("binary")})
	expect.Equal(t, "binary", []any{header.GetBinary(), text}, []any{true, ""})
	header, text = diff(&pb.ContentDiffRequest{To: at("long"), MaxSize: new(uint64(100))})
	expect.Equal(t, "over the limit", []any{header.GetTruncated(), text}, []any{true, ""})
	_, text = diff(&pb.ContentDiffRequest{To: at("long")})
	expect.Bytes(t, "text in parts", []byte(text), []byte("@@ -0,0 +1 @@\n+"+long))
	expect.Equal(t, "half a hash", ada.code(pb.ThinClientService_ContentDiff_FullMethodName, &pb.ContentDiffRequest{To: root[:16]}), codes.InvalidArgument)
}
