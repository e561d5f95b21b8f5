package importer

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"maps"
	"slices"

	"github.com/lorebridge/lorebridge/bridge/git"
	"github.com/lorebridge/lorebridge/core/storage"
)

// convert writes all that the moves need, and gives each its revision.
func (p *push) convert(ctx context.Context) (commits int, bytes int64, err error) {
	moves := slices.DeleteFunc(slices.Clone(p.moves), func(m *move) bool { return m.ID.IsZero() || m.Target != "" })
	if len(moves) == 0 {
		return 0, 0, nil
	}
	if err := p.peel(ctx, moves); err != nil {
		return 0, 0, err
	}
	h, err := p.newHistory(ctx, moves)
	if err != nil {
		return 0, 0, err
	}
	if bytes, err = h.replay(ctx, p.source, p.dest, &p.intake, p.Progress); err != nil {
		return 0, 0, err
	}
	for _, m := range moves {
		if m.Type != git.Commit && h.revisions[m.Peeled].IsZero() {
			if h.revisions[m.Peeled], err = p.hold(ctx, git.Header{ID: m.Peeled, Type: m.Type}); err != nil {
				return 0, 0, fmt.Errorf("%s: %w", m.Name, err)
			}
		}
		m.Revision = h.revisions[m.Peeled]
	}
	return len(h.steps), bytes, p.dest.SaveLFS(ctx)
}

// peel follows each move's tags to the object at their end.
func (p *push) peel(ctx context.Context, moves []*move) error {
	reader := p.source.OpenReader(ctx)
	defer reader.Close()
	for len(moves) > 0 {
		names := make([]string, len(moves))
		for i, m := range moves {
			m.Peeled = cmp.Or(m.Peeled, m.ID)
			names[i] = m.Peeled.String()
		}
		headers, err := p.index.Lookup(names...)
		if err != nil {
			return err
		}
		var tagged []*move
		for i, m := range moves {
			if m.Type = headers[i].Type; m.Type == 0 {
				return fmt.Errorf("%s: %w %s", m.Name, git.ErrMissing, m.Peeled)
			} else if m.Type == git.Tag {
				tagged = append(tagged, m)
			}
		}
		moves = tagged
		for _, m := range moves {
			_, body, err := reader.Read(m.Peeled)
			if err == nil {
				m.Peeled, err = git.ParseTag(body)
			}
			if m.Tags = append(m.Tags, body); err != nil {
				return fmt.Errorf("%s: %w", m.Name, err)
			}
		}
	}
	return nil
}

// hold stores a tree or blob that a ref names directly.
func (p *push) hold(ctx context.Context, object git.Header) (storage.Hash, error) {
	writer := p.dest.NewWriter(ctx, p.source, &p.intake, io.Discard)
	defer writer.Close()
	return writer.WriteHolder(ctx, object)
}

// shared returns commits that both repositories have, and that between them reach
// all such commits. Where Git lacks a tip, Lore's history is followed back.
func (p *push) shared(ctx context.Context) ([]git.ID, error) {
	refs, err := p.dest.Refs(ctx)
	if err != nil {
		return nil, err
	}
	tips := map[git.ID]storage.Hash{}
	for _, ref := range refs {
		if !ref.Revision.IsZero() {
			tips[ref.Peeled] = ref.Revision
		}
	}
	ids := slices.Collect(maps.Keys(tips))
	names := make([]string, len(ids))
	for i, id := range ids {
		names[i] = id.String()
	}
	headers, err := p.index.Lookup(names...)
	if err != nil {
		return nil, err
	}
	var (
		present []git.ID
		unknown []storage.Hash
	)
	for i, id := range ids {
		switch headers[i].Type {
		case 0:
			unknown = append(unknown, tips[id])
		case git.Commit:
			present = append(present, id)
		}
	}
	ends, err := p.source.Ends()
	if err != nil {
		return nil, err
	}
	edge, err := p.dest.Shared(ctx, unknown, p.index.Has, slices.Collect(maps.Keys(ends)))
	return append(present, edge...), err
}
