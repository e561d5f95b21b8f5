package workdir

import (
	"cmp"
	"context"
	"errors"
	"io/fs"
	"slices"
	"strings"
	"sync"

	"golang.org/x/sync/errgroup"

	"github.com/lorebridge/lorebridge/core/internal/filter"
	"github.com/lorebridge/lorebridge/core/revision"
)

// scanBatch is how many files of one directory a worker takes at a time.
const scanBatch = 256

// Difference is a way in which the disk differs from a tree. A path that is a file in
// one and a directory in the other has a deletion and an addition.
type Difference struct {
	// Action is Moved only where the disk spells a name in another case. From is then
	// the path with the tree's spelling of that name.
	Action revision.Action
	From   string
	File
	// Node is absent for an addition.
	Node revision.Node
	// Twin is the path beside an addition that differs from it only in case.
	Twin string
	// Replaces marks an added file where the tree has a directory, or the reverse.
	Replaces bool
}

// IsDir reports whether the difference is about a directory.
func (d Difference) IsDir() bool {
	return d.Action == revision.Added && d.File.IsDir() || d.Action != revision.Added && d.Node.IsDirectory()
}

// Scan says what to compare.
type Scan struct {
	Tree *revision.Tree
	// What View excludes is left out. What Ignore excludes is left out unless the tree has it.
	View, Ignore filter.Dir
	// Paths, unless empty, limits the scan to these and what is below them, ignoring case.
	Paths []string
	// Unreadable hears of each directory that may not be listed, and is then passed over.
	Unreadable func(error)
}

type scanner struct {
	Scan
	*Dir
	ctx     context.Context
	workers *errgroup.Group
	// vouchesForNames reports whether a directory must get another status if its names change.
	vouchesForNames func(fs.FileInfo) bool

	// mu guards Tree and the rest.
	mu    sync.Mutex
	found []*Difference
	// newDirs holds the directories that only the disk has, until something in one is found.
	newDirs map[string]*Difference
}

// place is a directory that the disk, the tree or both have.
type place struct {
	path string
	node revision.NodeID
	view filter.Dir
	// ignore is put off, since only what the tree lacks needs it.
	ignore func() filter.Dir
	wanted selection
}

func (p place) enter(name string, node revision.NodeID) place {
	above := p.ignore
	ignore := sync.OnceValue(func() filter.Dir { return above().Enter(name) })
	return place{revision.JoinPath(p.path, name), node, p.view.Enter(name), ignore, p.wanted.below(name)}
}

// Differences compares the disk with a tree, in parallel. They come in order of path, a
// deletion first where two share one.
func (d *Dir) Differences(ctx context.Context, scan Scan) ([]Difference, error) {
	s := &scanner{Scan: scan, Dir: d, vouchesForNames: d.settledDirectories(), newDirs: map[string]*Difference{}}
	s.workers, s.ctx = errgroup.WithContext(ctx)
	s.workers.SetLimit(d.Width())
	top := place{"", revision.Root, scan.View, func() filter.Dir { return scan.Ignore }, selectPaths(scan.Paths)}
	if top.wanted == nil {
		d.compared.Add(worthCaching)
	}
	s.workers.Go(func() error { return s.directory(top, nil) })
	if err := s.workers.Wait(); err != nil {
		return nil, err
	}
	slices.SortFunc(s.found, func(a, b *Difference) int {
		return cmp.Or(strings.Compare(a.Path, b.Path), int(b.Action)-int(a.Action))
	})
	differences := make([]Difference, len(s.found))
	for i, d := range s.found {
		differences[i] = *d
	}
	return differences, nil
}

// spread does some work on another processor if one is free.
func (s *scanner) spread(work func() error) error {
	if s.workers.TryGo(work) {
		return nil
	}
	return work()
}

func (s *scanner) report(d Difference) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for next := &d; next != nil; next = s.newDirs[Parent(next.Path)] {
		s.found = append(s.found, next)
		if next.Action == revision.Added {
			delete(s.newDirs, next.Path)
		}
	}
}

func (s *scanner) children(p place) (nodes []revision.Node, err error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if p.wanted == nil {
		return s.Tree.Children(s.ctx, p.node)
	}
	for name := range p.wanted {
		node, err := s.Tree.Lookup(s.ctx, p.node, name)
		if err != nil {
			return nil, err
		} else if node.Exists() {
			nodes = append(nodes, node)
		}
	}
	return nodes, nil
}

// list passes over a directory that has just gone, or that may not be read.
func (s *scanner) list(p place) (names []string, readable bool, err error) {
	switch names, err = s.Names(p.path); {
	case errors.Is(err, fs.ErrNotExist):
		return nil, false, nil
	case errors.Is(err, fs.ErrPermission) && s.Unreadable != nil:
		s.mu.Lock()
		defer s.mu.Unlock()
		s.Unreadable(err)
		return nil, false, nil
	}
	return names, err == nil, err
}

// directory compares one that both have. Its status is nil for the top.
func (s *scanner) directory(p place, info fs.FileInfo) error {
	nodes, err := s.children(p)
	if err != nil {
		return err
	}
	pairs, err := s.pairs(p, info, nodes)
	if err != nil || len(pairs) == 0 {
		return err
	}
	return s.entries(p, pairs)
}

func (s *scanner) entries(p place, pairs []pair) error {
	for ; len(pairs) > scanBatch; pairs = pairs[scanBatch:] {
		batch := pairs[:scanBatch]
		if err := s.spread(func() error { return s.entries(p, batch) }); err != nil {
			return err
		}
	}
	files, onDisk := make([]File, len(pairs)), make([]*File, 0, len(pairs))
	for i, e := range pairs {
		if e.node.Exists() && (!Shows(p.view, e.node) || e.node.Type == revision.Link) {
			continue
		}
		if files[i].Path = revision.JoinPath(p.path, cmp.Or(e.onDisk, e.node.Name)); e.onDisk != "" {
			onDisk = append(onDisk, &files[i])
		}
	}
	err := cmp.Or(context.Cause(s.ctx), s.statAll(p.path, onDisk))
	for i := 0; i < len(pairs) && err == nil; i++ {
		if files[i].Path != "" {
			err = s.entry(p, pairs[i], files[i])
		}
	}
	return err
}

// Shows reports whether a node of a directory with some view belongs on disk.
func Shows(view filter.Dir, node revision.Node) bool {
	return node.Exists() && IsSafe(node.Name) && !view.Excludes(node.Name, node.Type != revision.File)
}

func (s *scanner) entry(p place, e pair, file File) error {
	if !e.node.Exists() {
		return s.addition(p, file, e)
	}
	if isDir := e.node.IsDirectory(); isDir && !file.IsDir() || !isDir && !file.IsFile() {
		if _, err := s.missing(p, e.node); err != nil {
			return err
		}
		return s.addition(p, file, e)
	}
	if e.onDisk != e.node.Name {
		s.report(Difference{Action: revision.Moved, From: revision.JoinPath(p.path, e.node.Name), File: file, Node: e.node})
	}
	if file.IsDir() {
		inner := p.enter(e.onDisk, e.node.ID)
		return s.spread(func() error { return s.directory(inner, file.Info) })
	}
	same, err := s.Matches(s.ctx, file, e.node.Entry)
	if !same && e.onDisk == e.node.Name {
		s.report(Difference{Action: revision.Modified, File: file, Node: e.node})
	}
	if errors.Is(err, fs.ErrPermission) {
		return nil // It counts as modified, and a commit says why it cannot be read.
	}
	return err
}

// missing reports a node, and all below it, as deleted. A directory stays if some of it
// is out of sight or was not asked about.
func (s *scanner) missing(p place, node revision.Node) (whole bool, err error) {
	if !Shows(p.view, node) || node.Type == revision.Link {
		return false, nil
	}
	inner := p.enter(node.Name, node.ID)
	if whole = inner.wanted == nil; node.IsDirectory() {
		nodes, err := s.children(inner)
		for i := 0; i < len(nodes) && err == nil; i++ {
			var gone bool
			gone, err = s.missing(inner, nodes[i])
			whole = whole && gone
		}
		if err != nil {
			return false, err
		}
	}
	if whole {
		s.report(Difference{Action: revision.Deleted, File: File{Path: inner.path}, Node: node})
	}
	return whole, nil
}

// addition reports what only the disk has. A directory is left out if it has a control
// directory of its own, or if it holds only what is left out.
func (s *scanner) addition(p place, file File, e pair) error {
	name := Base(file.Path)
	if !file.IsDir() && !file.IsFile() || filter.IsTemporary(name) || p.view.Excludes(name, file.IsDir()) || p.ignore().Excludes(name, file.IsDir()) {
		return nil
	}
	d := Difference{Action: revision.Added, File: file, Node: revision.Absent(), Replaces: e.node.Exists()}
	if e.twin != "" && !d.Replaces {
		d.Twin = revision.JoinPath(p.path, e.twin)
	}
	if file.IsDir() {
		inner, dir := p.enter(name, revision.NoNode), new(d)
		return s.spread(func() error { return s.newDirectory(inner, dir) })
	}
	if p.wanted.below(name) == nil {
		s.report(d)
	}
	return nil
}

func (s *scanner) newDirectory(p place, d *Difference) error {
	names, readable, err := s.list(p)
	switch {
	case !readable || slices.ContainsFunc(names, IsControl):
		return err
	case len(names) == 0 && p.wanted == nil:
		s.report(*d)
		return nil
	}
	s.mu.Lock()
	s.newDirs[p.path] = d
	s.mu.Unlock()
	return s.entries(p, slices.DeleteFunc(pairUp(names, nil), func(e pair) bool { return !p.wanted.has(e.onDisk) }))
}
