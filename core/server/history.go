package server

import (
	"context"
	"fmt"

	"github.com/lorebridge/lorebridge/core/internal/wire"
	"github.com/lorebridge/lorebridge/core/internal/wire/pb"
	"github.com/lorebridge/lorebridge/core/revision"
	"github.com/lorebridge/lorebridge/core/server/access"
	"github.com/lorebridge/lorebridge/core/storage"
)

const pageSize = 100

// resolve finds a revision by its number on a branch or, without one, by its signature.
// The tip of an empty branch is the empty revision.
func (v *visit) resolve(ctx context.Context, numbered *pb.RevisionNumber, signature []byte) (*revision.Revision, error) {
	if numbered == nil {
		if wire.Hash(signature).IsZero() {
			return nil, invalidf("a revision needs its whole signature, or a branch and a number")
		}
		return v.loadNamed(ctx, wire.Hash(signature))
	}
	branch, err := v.Branch(ctx, wire.ID(numbered.GetBranch()))
	if err != nil {
		return nil, err
	}
	wanted := numbered.GetNumber()
	state, err := revision.Load(ctx, v, branch.Tip)
	for err == nil && wanted != 0 && state.Number > wanted {
		if err = ctx.Err(); err == nil {
			state, err = revision.Load(ctx, v, state.Parents[0])
		}
	}
	if err == nil && wanted != 0 && state.Number != wanted {
		return nil, fmt.Errorf("revision %d of branch %s: %w", wanted, branch.Name(), storage.ErrNotFound)
	}
	return state, err
}

// loadNamed loads a revision that a client names, and blames the client if the hash
// is that of something else.
func (v *visit) loadNamed(ctx context.Context, signature storage.Hash) (*revision.Revision, error) {
	if _, err := v.Get(ctx, storage.Address{Hash: signature}); err != nil {
		return nil, err
	}
	state, err := revision.Load(ctx, v, signature)
	if err != nil {
		return nil, invalidf("%v", err)
	}
	return state, nil
}

// RevisionList starts each page at the revision that was asked for, as Epic's client
// assumes when it looks for a common ancestor.
func (revisionService) RevisionList(ctx context.Context, request *pb.RevisionListRequest) (*pb.RevisionListReply, error) {
	v, err := enter(ctx, access.Read)
	if err != nil {
		return nil, err
	}
	state, err := v.resolve(ctx, request.GetNumbered(), request.GetSignature())
	reply := &pb.RevisionListReply{}
	for err == nil && !state.Signature.IsZero() {
		if len(reply.Items) == pageSize {
			reply.Older = state.Signature[:]
			break
		}
		var stored storage.Fragment
		if stored, err = v.Get(ctx, storage.Address{Hash: state.Signature}); err == nil {
			reply.Items = append(reply.Items, &pb.RevisionItem{
				Number: state.Number, Signature: state.Signature[:], Metadata: state.MetadataHash[:], State: stored.Data(),
			})
			state, err = revision.Load(ctx, v, state.Parents[0])
		}
	}
	return reply, err
}
