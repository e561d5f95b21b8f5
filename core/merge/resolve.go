package merge

import (
	"context"
	"errors"
	"fmt"

	"github.com/lorebridge/lorebridge/core/diff"
	"github.com/lorebridge/lorebridge/core/revision"
	"github.com/lorebridge/lorebridge/core/storage"
)

// resolveFiles decides the path and entry of each file, as if it were the only one.
func (m *merger) resolveFiles(ctx context.Context) error {
	for _, f := range m.files {
		if err := ctx.Err(); err != nil {
			return err
		}
		switch {
		case !f.versions[ours].Exists():
			m.resolveLone(ctx, f, theirs)
		case !f.versions[theirs].Exists():
			m.resolveLone(ctx, f, ours)
		default:
			m.resolvePath(f)
			if err := m.resolveEntry(ctx, f); err != nil {
				return fmt.Errorf("%s: %w", f.versions[ours].Path, err)
			}
		}
	}
	return nil
}

func (f *file) takePath(side int) { f.path, f.placedBy = f.versions[side].Path, side }

func (f *file) takeEntry(side int) {
	f.entry, f.source = f.versions[side].Entry, f.versions[side].Address
}

// sameHash reports whether two entries are of one kind and name the same content.
func sameHash(a, b revision.Entry) bool {
	if a.Type == revision.Link {
		return b.Type == revision.Link && a.Address == b.Address && a.Target == b.Target
	}
	return diff.SameKind(a, b) && a.Address.Hash == b.Address.Hash
}

// unchanged reports whether two versions exist and differ at most in place and file id.
func unchanged(a, b Version) bool {
	return a.Exists() && b.Exists() && sameHash(a.Entry, b.Entry) && a.Mode == b.Mode
}

// resolveLone decides a file that at most one side has.
func (m *merger) resolveLone(ctx context.Context, f *file, side int) {
	switch {
	case !f.versions[side].Exists():
		return
	case !f.versions[base].Exists():
	case f.movedBy(side):
		f.conflict(MovedAndDeleted)
	case !m.holdsSame(ctx, f.versions[base].Entry, f.versions[side].Entry):
		f.conflict(ModifiedAndDeleted)
	default:
		return
	}
	if m.isVirtual() && len(f.conflicts) > 0 {
		side = base
	}
	f.takePath(side)
	f.takeEntry(side)
}

func (m *merger) resolvePath(f *file) {
	f.takePath(ours)
	switch {
	case !f.movedBy(theirs) || place(f.path) == place(f.versions[theirs].Path):
	case !f.movedBy(ours):
		f.takePath(theirs)
	case m.isVirtual():
		f.takePath(base)
	default:
		f.conflict(BothMoved)
	}
}

// resolveEntry merges the kind, mode and content of a file that both sides have.
func (m *merger) resolveEntry(ctx context.Context, f *file) error {
	b, o, t := f.versions[base], f.versions[ours], f.versions[theirs]
	f.takeEntry(ours)
	switch {
	case unchanged(b, o), b.Exists() && !diff.SameKind(o.Entry, t.Entry) && m.holdsSame(ctx, b.Entry, o.Entry):
		// The id is theirs too, unless we gave the file a new one.
		if f.takeEntry(theirs); o.Type == revision.File && diff.SameKind(o.Entry, t.Entry) && o.Address != b.Address {
			f.entry.Address.Context = o.Address.Context
		}
		return nil
	case unchanged(b, t), unchanged(o, t), b.Exists() && !diff.SameKind(o.Entry, t.Entry) && m.holdsSame(ctx, b.Entry, t.Entry):
		return nil
	case !diff.SameKind(o.Entry, t.Entry):
		m.giveUp(f, KindsDiffer)
		return nil
	}
	kind, modesAgree := BothAdded, o.Mode == t.Mode
	if b.Exists() {
		kind, modesAgree = BothModified, true
		f.entry.Mode = b.Mode ^ ((b.Mode ^ o.Mode) | (b.Mode ^ t.Mode))
	}
	switch err := m.resolveContent(ctx, f); {
	case errors.Is(err, errUnmergeable):
		m.giveUp(f, kind)
	case err != nil:
		return err
	case f.marked || !modesAgree:
		f.conflict(kind)
	}
	return nil
}

// giveUp leaves our entry, or in a virtual base that of the base.
func (m *merger) giveUp(f *file, kind Kind) {
	if f.conflict(kind); !m.isVirtual() {
		return
	}
	if f.takeEntry(base); !f.versions[base].Exists() {
		f.path = ""
	}
}

// resolveContent merges the content of two versions of one kind.
func (m *merger) resolveContent(ctx context.Context, f *file) error {
	b, o, t := f.versions[base], f.versions[ours], f.versions[theirs]
	for _, other := range []Version{o, b} {
		if same, err := m.sameContent(ctx, other, t); same || err != nil {
			return err
		}
	}
	if same, err := m.sameContent(ctx, b, o); same || err != nil {
		mode := f.entry.Mode
		if f.takeEntry(theirs); o.Type == revision.File {
			f.entry.Address.Context = o.Address.Context
		}
		f.entry.Mode = mode
		return err
	}
	if o.Type != revision.File || revision.KindOf(o.Address.Context) != revision.PlainFile {
		return errUnmergeable
	}
	return m.runDriver(ctx, f)
}

func (m *merger) sameContent(ctx context.Context, a, b Version) (bool, error) {
	switch {
	case !a.Exists() || !diff.SameKind(a.Entry, b.Entry):
		return false, nil
	case a.Type != revision.File || a.Size != b.Size:
		return sameHash(a.Entry, b.Entry), nil
	}
	return diff.SameContent(ctx, m.in, a.Address, b.Address)
}

// assignIDs gives a new id to each file whose own is taken, as when the sides moved
// their copies of one addition apart. Files that we have keep theirs.
func (m *merger) assignIDs(context.Context) error {
	taken := map[storage.ID]bool{}
	for _, inPlace := range []bool{true, false} {
		for _, f := range m.files {
			if f.path == "" || f.entry.Type != revision.File || f.keepsNode() != inPlace {
				continue
			}
			id := &f.entry.Address.Context
			if taken[*id] && !inPlace {
				*id = revision.NewFileID(revision.KindOf(*id), fmt.Appendf(nil, "%s %s %s", m.revisions[ours].Signature, m.revisions[theirs].Signature, f.path))
			}
			taken[*id] = true
		}
	}
	return nil
}

// keepsNode reports whether the merged file continues our node, and so its history.
func (f *file) keepsNode() bool {
	o := f.versions[ours]
	return f.path != "" && o.Exists() && o.Type == f.entry.Type && (o.Type == revision.Link || o.Address.Context == f.entry.Address.Context)
}
