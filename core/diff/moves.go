package diff

import (
	"path"

	"github.com/lorebridge/lorebridge/core/revision"
	"github.com/lorebridge/lorebridge/core/storage"
)

// pairing matches the old halves of changes with the new halves of others.
type pairing struct {
	changes []Change
	// source gives, for each change whose new node was moved there, the change that
	// has its old node. left holds the values of source.
	source map[int]int
	left   map[int]bool
}

func newPairing(changes []Change) *pairing { return &pairing{changes, map[int]int{}, map[int]bool{}} }

func findMoves(changes []Change) []Change {
	p := newPairing(changes)
	pairBy(p, isReplaced, func(_ string, n revision.Node) (storage.ID, bool) {
		return n.Address.Context, n.Type == revision.File && !n.Address.Context.IsZero()
	})
	p = newPairing(p.result())
	pairBy(p, isOneSided, func(_ string, n revision.Node) (namedContent, bool) { return contentKey(n, n.Name) })
	pairBy(p, isOneSided, func(_ string, n revision.Node) (namedContent, bool) { return contentKey(n, "") })
	pairBy(p, isOneSided, func(path string, _ revision.Node) (string, bool) { return revision.FoldName(path), true })
	return p.result()
}

func isOneSided(c Change) bool { return !c.inBoth() }

// isReplaced also accepts a path that holds another file now, as after a swap.
// Where the content stayed, a new id means nothing to the user.
func isReplaced(c Change) bool {
	return isOneSided(c) || c.Old.Address.Context != c.New.Address.Context && c.ContentChanged()
}

type namedContent struct {
	name  string
	entry revision.Entry
	kind  revision.FileKind
}

// contentKey refuses empty files, which are all alike without being related.
func contentKey(n revision.Node, name string) (namedContent, bool) {
	key := namedContent{name: name, entry: n.Entry}
	if key.entry.Mode = 0; n.Type == revision.File {
		key.kind, key.entry.Address.Context = revision.KindOf(n.Address.Context), storage.ID{}
	}
	return key, !n.Address.Hash.IsZero()
}

// pairBy pairs, in order of path, the free halves of eligible changes that have equal keys.
func pairBy[K comparable](p *pairing, eligible func(Change) bool, key func(path string, n revision.Node) (K, bool)) {
	waiting := map[K][]int{}
	for i, c := range p.changes {
		if p.canLeave(i) && eligible(c) {
			if k, ok := key(c.From, c.Old); ok {
				waiting[k] = append(waiting[k], i)
			}
		}
	}
	for i, c := range p.changes {
		if len(waiting) > 0 && p.canArrive(i) && eligible(c) {
			if k, ok := key(c.Path, c.New); ok && len(waiting[k]) > 0 {
				p.pair(waiting[k][0], i)
				waiting[k] = waiting[k][1:]
			}
		}
	}
}

func (p *pairing) canLeave(i int) bool {
	old := p.changes[i].Old
	return old.Exists() && !old.IsDirectory() && !p.left[i]
}

func (p *pairing) canArrive(i int) bool {
	_, taken := p.source[i]
	return p.changes[i].New.Exists() && !p.changes[i].New.IsDirectory() && !taken
}

func (p *pairing) pair(from, to int) { p.source[to], p.left[from] = from, true }

func (p *pairing) sameName(from, to int) bool {
	return path.Base(p.changes[from].From) == path.Base(p.changes[to].Path)
}

// result returns the changes with each pair as one move.
func (p *pairing) result() []Change {
	if len(p.source) == 0 {
		return p.changes
	}
	var changes []Change
	for i, c := range p.changes {
		from, arrived := p.source[i]
		switch {
		case arrived:
			changes = append(changes, Change{revision.Moved, c.Path, p.changes[from].From, p.changes[from].Old, c.New})
			if p.canLeave(i) {
				changes = append(changes, deletion(c.From, c.Old))
			}
		case !p.left[i]:
			changes = append(changes, c)
		case c.New.Exists():
			changes = append(changes, addition(c.Path, c.New))
		}
	}
	sortChanges(changes)
	return changes
}
