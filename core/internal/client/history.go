package client

import (
	"context"
	"sync"

	"github.com/lorebridge/lorebridge/core/internal/packed"
	"github.com/lorebridge/lorebridge/core/internal/wire"
	"github.com/lorebridge/lorebridge/core/internal/wire/pb"
	"github.com/lorebridge/lorebridge/core/revision"
	"github.com/lorebridge/lorebridge/core/storage"
)

// The least and most revisions that are read ahead of a walk through history.
const (
	minHistoryWindow = 16
	maxHistoryWindow = 8192
)

// historyWindow sizes each read-ahead by how much of the last was news. So a short walk
// fetches little, and a long one takes few round trips.
type historyWindow struct {
	mu   sync.Mutex
	size int
}

// readHistoryAhead spools the state and metadata of a revision's nearest ancestors.
// Whoever had to ask for that revision will probably want them next.
func (r *repository) readHistoryAhead(ctx context.Context, tip storage.Hash) {
	w := &r.downloads.history
	if !w.mu.TryLock() {
		return
	}
	defer w.mu.Unlock()
	ctx, fetch := preloading(r.named(ctx)), r.historyInBulk
	if r.bulk == nil {
		fetch = r.historyByPages
	}
	if w.size = max(w.size, minHistoryWindow); fetch(ctx, tip, w.size) > w.size/2 {
		w.size = min(w.size*2, maxHistoryWindow)
	} else {
		w.size /= 2
	}
}

// historyInBulk returns how many revisions were new, as does historyByPages.
func (r *repository) historyInBulk(ctx context.Context, tip storage.Hash, limit int) (fresh int) {
	_ = each(ctx, r.bulk.History, &pb.HistoryRequest{Tip: tip[:], Limit: uint32(limit)}, func(batch *pb.Fragments) error {
		return packed.Each(batch.GetFragments(), func(f packed.Fragment) error {
			if r.spool.has(ctx, f.Address) {
				return nil
			}
			if f.Flags&storage.FlagRevisionState != 0 {
				fresh++
			}
			return r.spool.putPacked(ctx, f)
		})
	})
	return fresh
}

func (r *repository) historyByPages(ctx context.Context, tip storage.Hash, limit int) int {
	w := &pageWalk{repository: r, ctx: ctx, limit: limit, seen: map[storage.Hash]bool{tip: true}}
	w.visit(tip)
	w.Wait()
	return len(w.seen)
}

// pageWalk lists first-parent lines a page at a time, and many lines at once.
type pageWalk struct {
	*repository
	ctx   context.Context
	limit int
	sync.WaitGroup

	mu   sync.Mutex
	seen map[storage.Hash]bool
}

// claim reports whether a revision is still to be fetched, and whether there is room for more.
func (w *pageWalk) claim(signature storage.Hash) (isNew, hasRoom bool) {
	isNew = !signature.IsZero() && !w.spool.has(w.ctx, storage.Address{Hash: signature})
	w.mu.Lock()
	defer w.mu.Unlock()
	if isNew = isNew && !w.seen[signature]; isNew {
		w.seen[signature] = true
	}
	return isNew, len(w.seen) <= w.limit
}

func (w *pageWalk) visit(signature storage.Hash) {
	state, err := revision.Load(w.ctx, w.repository, signature)
	if err != nil {
		return
	}
	line := []*revision.Revision{state}
	if w.canList(state) {
		line = append(line, w.page(state)...)
	}
	for i, r := range line {
		w.Go(func() { _, _ = r.Metadata(w.ctx) })
		for side, parent := range r.Parents {
			if side == 0 && i < len(line)-1 {
				continue
			}
			if isNew, hasRoom := w.claim(parent); isNew && hasRoom {
				w.Go(func() { w.visit(parent) })
			}
		}
	}
}

// canList keeps clear of a crash in Epic's server before 0.11, on listing a revision
// that lies above the tip of the branch that it names.
func (w *pageWalk) canList(state *revision.Revision) bool {
	m, err := state.Metadata(w.ctx)
	snapshot := w.lastSnapshot.Load()
	if err != nil || snapshot == nil || state.Parents[0].IsZero() || w.spool.has(w.ctx, storage.Address{Hash: state.Parents[0]}) {
		return false
	}
	tip, err := revision.Load(w.ctx, w.repository, snapshot.Branches[m.ID(revision.KeyBranch)].Tip)
	return err == nil && state.Number <= tip.Number
}

// page returns the first parents of a revision, as far as they are new.
func (w *pageWalk) page(state *revision.Revision) (line []*revision.Revision) {
	request := &pb.RevisionListRequest{Start: &pb.RevisionListRequest_Signature{Signature: state.Signature[:]}}
	reply, _ := pb.NewRevisionServiceClient(w.server.revisions).RevisionList(w.ctx, request)
	for _, item := range reply.GetItems() {
		next := state.Parents[0]
		if wire.Hash(item.GetSignature()) != next {
			continue // A page may start with newer revisions.
		}
		if isNew, _ := w.claim(next); !isNew || storage.Sum(item.GetState()) != next {
			break
		}
		err := w.spool.putPacked(w.ctx, packed.Fragment{
			Address: storage.Address{Hash: next}, Flags: storage.FlagCachePriority | storage.FlagRevisionState,
			ContentSize: uint64(len(item.GetState())), Body: item.GetState(),
		})
		if err != nil {
			break
		}
		if state, err = revision.Load(w.ctx, w.repository, next); err != nil {
			break
		}
		line = append(line, state)
	}
	return line
}
