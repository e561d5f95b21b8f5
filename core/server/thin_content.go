package server

import (
	"context"
	"errors"
	"strings"
	"unicode/utf8"

	"github.com/lorebridge/lorebridge/core/diff"
	"github.com/lorebridge/lorebridge/core/internal/wire"
	"github.com/lorebridge/lorebridge/core/internal/wire/pb"
	"github.com/lorebridge/lorebridge/core/server/access"
	"github.com/lorebridge/lorebridge/core/storage"
)

const textChunk = 256 << 10

func (thinService) ContentDiff(request *pb.ContentDiffRequest, stream pb.ThinClientService_ContentDiffServer) error {
	v, err := enter(stream.Context(), access.Read)
	if err != nil {
		return err
	}
	header := &pb.ContentDiffHeader{}
	text, err := v.diffContent(stream.Context(), request, header)
	header.Binary, header.Truncated = errors.Is(err, diff.ErrBinary), errors.Is(err, diff.ErrTooLarge)
	if err != nil && !header.Binary && !header.Truncated {
		return err
	}
	if request.MaxSize != nil && uint64(len(text)) > request.GetMaxSize() {
		header.Truncated, text = true, ""
	}
	err = stream.Send(&pb.ContentDiffReply{Part: &pb.ContentDiffReply_Header{Header: header}})
	for text != "" && err == nil {
		end := min(len(text), textChunk)
		for end < len(text) && !utf8.RuneStart(text[end]) {
			end--
		}
		err = stream.Send(&pb.ContentDiffReply{Part: &pb.ContentDiffReply_Text{Text: &pb.ContentDiffText{Text: text[:end]}}})
		text = text[end:]
	}
	return err
}

// diffContent returns a unified diff, and counts its lines and conflicts in header.
func (v *visit) diffContent(ctx context.Context, request *pb.ContentDiffRequest, header *pb.ContentDiffHeader) (_ string, err error) {
	var texts [3][]byte
	for i, address := range [][]byte{request.GetFrom(), request.GetTo(), request.GetBase()} {
		if texts[i], err = v.readText(ctx, address); err != nil {
			return "", err
		}
	}
	before, after := texts[0], texts[1]
	if len(request.GetBase()) > 0 {
		merged, conflicts := diff.Merge(texts[2], before, after, diff.MergeOptions{})
		before, after, header.HasConflicts, header.ConflictCount = texts[2], merged, conflicts > 0, uint32(conflicts)
	}
	var options diff.LineOptions
	if request.GetIgnoreSpaceChange() {
		options.Whitespace = diff.IgnoreSpaceChange
	} else if request.GetIgnoreSpaceAtEnd() {
		options.Whitespace = diff.IgnoreSpaceAtEOL
	}
	patch, format := diff.Lines(before, after, options), diff.UnifiedOptions{Context: diff.DefaultContext}
	for _, edit := range patch.Edits {
		header.LinesAdded, header.LinesDeleted = header.LinesAdded+uint64(edit.New.Len()), header.LinesDeleted+uint64(edit.Old.Len())
	}
	if request.ContextLines != nil {
		format.Context = int(min(request.GetContextLines(), diff.MaxTextSize))
	}
	var text strings.Builder
	err = patch.WriteUnified(&text, format)
	return wire.Text(text.String()), err
}

func (v *visit) readText(ctx context.Context, named []byte) (_ []byte, err error) {
	address := storage.Address{Hash: wire.Hash(named)}
	switch {
	case len(named) == storage.AddressSize:
		address = storage.AddressFrom(named)
	case len(named) != 0 && len(named) != len(address.Hash):
		return nil, invalidf("content is named by a hash, or by a hash and a context")
	case !address.Hash.IsZero():
		if address, err = v.Locate(ctx, address.Hash); err != nil {
			return nil, err
		}
	}
	content, err := storage.Open(ctx, v, address)
	if err != nil {
		return nil, err
	}
	return diff.ReadText(ctx, content)
}
