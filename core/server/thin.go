package server

import (
	"context"
	"encoding/hex"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/lorebridge/lorebridge/core/internal/wire"
	"github.com/lorebridge/lorebridge/core/internal/wire/pb"
	"github.com/lorebridge/lorebridge/core/metadata"
	"github.com/lorebridge/lorebridge/core/revision"
	"github.com/lorebridge/lorebridge/core/server/access"
	"github.com/lorebridge/lorebridge/core/storage"
)

type thinService struct {
	pb.UnsafeThinClientServiceServer
}

// described is a revision with its metadata.
type described struct {
	*revision.Revision
	metadata metadata.Metadata
}

// describeRevision is resolve for a revision that must not be the empty one.
func (v *visit) describeRevision(ctx context.Context, numbered *pb.RevisionNumber, signature []byte) (d described, err error) {
	if d.Revision, err = v.resolve(ctx, numbered, signature); err != nil {
		return d, err
	}
	if d.Signature.IsZero() {
		return d, fmt.Errorf("the branch is empty, so its tip is %w", storage.ErrNotFound)
	}
	d.metadata, err = d.Metadata(ctx)
	return d, err
}

func (d described) branch() storage.ID { return d.metadata.ID(revision.KeyBranch) }

func (d described) numbered() *pb.RevisionNumber {
	branch := d.branch()
	return &pb.RevisionNumber{Branch: branch[:], Number: d.Number}
}

func (thinService) RevisionInfo(ctx context.Context, request *pb.RevisionInfoRequest) (*pb.RevisionInfoReply, error) {
	v, err := enter(ctx, access.Read)
	if err != nil {
		return nil, err
	}
	d, err := v.describeRevision(ctx, request.GetNumbered(), request.GetSignature())
	if err != nil {
		return nil, err
	}
	text := func(key string) string { return wire.Text(d.metadata.Text(key)) }
	details := &pb.RevisionDetails{
		Signature: d.Signature[:], Numbered: d.numbered(), Number: d.Number, Timestamp: d.metadata.Number(revision.KeyTimestamp),
		Message: text(revision.KeyMessage), CreatedBy: text(revision.KeyCreatedBy), CommittedBy: text(revision.KeyCommittedBy),
	}
	for _, entry := range d.metadata {
		details.Metadata = append(details.Metadata, metadataEntry(entry))
	}
	for i, field := range []**pb.RevisionParent{&details.FirstParent, &details.SecondParent} {
		if d.Parents[i].IsZero() {
			continue
		}
		parent, err := v.describeRevision(ctx, nil, d.Parents[i][:])
		if err != nil {
			return nil, err
		}
		*field = &pb.RevisionParent{Signature: parent.Signature[:], Numbered: parent.numbered()}
	}
	return &pb.RevisionInfoReply{Revision: details}, nil
}

func metadataEntry(entry metadata.Entry) *pb.MetadataEntry {
	m, key := metadata.Metadata{entry}, entry.Key
	shown := &pb.MetadataEntry{Key: wire.Text(key), Type: pb.MetadataEntry_BINARY, Value: hex.EncodeToString(entry.Value)}
	switch entry.Type {
	case metadata.TypeAddress:
		shown.Type, shown.Value = pb.MetadataEntry_ADDRESS, m.Address(key).String()
	case metadata.TypeBool:
		shown.Type, shown.Value = pb.MetadataEntry_BOOLEAN, strconv.FormatBool(m.Bool(key))
	case metadata.TypeID:
		shown.Type = pb.MetadataEntry_CONTEXT
	case metadata.TypeHash:
		shown.Type = pb.MetadataEntry_HASH
	case metadata.TypeNumber:
		shown.Type, shown.Value = pb.MetadataEntry_NUMBER, strconv.FormatUint(m.Number(key), 10)
	case metadata.TypeText:
		shown.Type, shown.Value = pb.MetadataEntry_STRING, wire.Text(m.Text(key))
	}
	return shown
}

func (thinService) RevisionTree(request *pb.RevisionTreeRequest, stream pb.ThinClientService_RevisionTreeServer) error {
	ctx := stream.Context()
	v, err := enter(ctx, access.Read)
	if err != nil {
		return err
	}
	d, err := v.describeRevision(ctx, request.GetNumbered(), request.GetSignature())
	if err != nil {
		return err
	}
	tree, err := d.Tree(ctx)
	if err != nil {
		return err
	}
	top, err := tree.Find(ctx, request.GetPath())
	if err != nil {
		return err
	}
	if !top.Exists() {
		return fmt.Errorf("the path %s is %w", request.GetPath(), storage.ErrNotFound)
	}
	path, err := tree.Path(ctx, top.ID)
	if err != nil {
		return err
	}
	header := &pb.TreeHeader{Numbered: d.numbered(), Signature: d.Signature[:]}
	if err := stream.Send(&pb.RevisionTreeReply{Part: &pb.RevisionTreeReply_Header{Header: header}}); err != nil {
		return err
	}
	depth := min(request.GetMaxDepth()-1, revision.MaxDepth) + 1 // Zero wraps round to the limit.
	return sendTree(stream, tree, path, top, depth)
}

func sendTree(stream pb.ThinClientService_RevisionTreeServer, tree *revision.Tree, path string, node revision.Node, depth uint32) error {
	if node.ID != revision.Root {
		err := stream.Send(&pb.RevisionTreeReply{Part: &pb.RevisionTreeReply_Node{Node: &pb.TreeNode{
			Path: wire.Text(path), Type: pb.NodeType(node.Type), Address: wire.AddressMessage(node.Address), Size: node.Size, Mode: uint64(node.Mode),
		}}})
		if err != nil {
			return err
		}
	}
	if depth == 0 {
		return nil
	}
	children, err := tree.Children(stream.Context(), node.AsDirectory())
	slices.SortFunc(children, func(a, b revision.Node) int { return strings.Compare(a.Name, b.Name) })
	for _, child := range children {
		if err := sendTree(stream, tree, revision.JoinPath(path, child.Name), child, depth-1); err != nil {
			return err
		}
	}
	return err
}
