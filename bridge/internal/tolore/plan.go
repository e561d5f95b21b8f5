package tolore

import (
	"bytes"
	"fmt"
	"path"
	"slices"

	"github.com/lorebridge/lorebridge/bridge/git"
	"github.com/lorebridge/lorebridge/core/cache"
	"github.com/lorebridge/lorebridge/core/revision"
)

// The memory that a Planner spends on what it has seen.
const (
	treeCacheSize    = 48 << 20
	contentCacheSize = 32 << 20
)

// Plan is the difference between two Git trees.
type Plan struct {
	root *dirPlan
	// files are those that the new tree adds or changes, in the order of their blobs.
	files   []*filePlan
	removed []*filePlan
}

// Paths returns those of the files that change, as Git names them.
func (p *Plan) Paths() (paths []string) {
	for _, file := range slices.Concat(p.files, p.removed) {
		paths = append(paths, file.path)
	}
	return paths
}

type dirPlan struct {
	old, new *tree
	changes  []change
	// reshaped is set if any entry comes or goes.
	reshaped bool
}

// change pairs an entry of the old tree with one of the new. Either may be missing,
// and both are directories or neither is.
type change struct {
	old, new span
	dir      *dirPlan
	file     *filePlan
}

type filePlan struct {
	path string // in Git
	mode git.Mode
	id   git.ID
	// added says that the old tree had no file here.
	added bool
	// origin is a removed file with the same content: this one under its old name.
	origin *filePlan
	// content is nil if the file's old node, or origin's, already has it.
	content *content
	// fresh says that the blob was requested from Git, for this file to store.
	fresh bool

	// Apply fills in the rest.
	node revision.Node // in the first parent
	dir  *directory
	at   span
}

// use is a blob as a file or as a symbolic link, which is never read as a pointer.
type use struct {
	id   git.ID
	kind revision.FileKind
}

// Planner makes plans, which must be applied in the order in which they were made.
type Planner struct {
	format       git.Format
	trees, blobs git.Reader
	treeCache    *cache.LRU[git.ID, *tree]
	contents     *cache.LRU[use, *content]
}

// NewPlanner reads trees from one reader, and requests blobs from another.
func NewPlanner(format git.Format, trees, blobs git.Reader) *Planner {
	return &Planner{format, trees, blobs, cache.New[git.ID, *tree](treeCacheSize), cache.New[use, *content](contentCacheSize)}
}

// Plan compares two trees. The zero id stands for the empty tree.
func (p *Planner) Plan(before, after git.ID) (plan *Plan, err error) {
	plan = &Plan{}
	if plan.root, err = p.compare(plan, "", before, after, 0); err != nil {
		return nil, err
	}
	plan.findRenames(p.format.Sum(git.Blob, nil))
	for _, file := range plan.files {
		if file.origin != nil || file.mode == git.ModeSubmodule {
			file.content = nil
		} else if file.content != nil {
			key := use{file.id, kindOf(file.mode)}
			if known, ok := p.contents.Get(key); ok {
				file.content = known
			} else {
				file.fresh = true
				p.contents.Add(key, file.content, 128)
				p.blobs.Request(file.id)
			}
		}
	}
	return plan, nil
}

// PlanBlob plans a new tree that holds one file, and returns that tree's id.
func (p *Planner) PlanBlob(name string, blob git.ID) (*Plan, git.ID, error) {
	body := git.Entry{ModeText: []byte(git.ModeFile), Name: []byte(name), RawID: blob.Bytes()}.Append(nil)
	id := p.format.Sum(git.Tree, body)
	if _, err := p.remember(id, body, nil); err != nil {
		return nil, id, err
	}
	plan, err := p.Plan(git.ID{}, id)
	return plan, id, err
}

func (p *Planner) load(id git.ID, earlier *tree) (*tree, error) {
	if id.IsZero() {
		return parseTree(p.format, nil, nil)
	}
	if t, ok := p.treeCache.Get(id); ok {
		return t, nil
	}
	kind, body, err := p.trees.Read(id)
	if err != nil {
		return nil, err
	}
	if kind != git.Tree {
		return nil, fmt.Errorf("%w: %s is a %s, not a tree", git.ErrDamaged, id, kind)
	}
	return p.remember(id, body, earlier)
}

func (p *Planner) remember(id git.ID, body []byte, earlier *tree) (*tree, error) {
	t, err := parseTree(p.format, body, earlier)
	if err != nil {
		return nil, fmt.Errorf("tree %s: %w", id, err)
	}
	p.treeCache.Add(id, t, cap(body)+8*cap(t.spans))
	return t, nil
}

func (p *Planner) compare(plan *Plan, dir string, before, after git.ID, depth int) (d *dirPlan, err error) {
	if depth >= revision.MaxDepth {
		return nil, fmt.Errorf("directories are nested more than %d deep", revision.MaxDepth)
	}
	d = &dirPlan{}
	if d.old, err = p.load(before, nil); err != nil {
		return nil, err
	}
	if d.new, err = p.load(after, d.old); err != nil {
		return nil, err
	}
	p.treeCache.Retire(before)
	for olds, news := d.old.spans, d.new.spans; len(olds)+len(news) > 0; {
		var c change
		order := len(news) - len(olds)
		if len(olds) > 0 && len(news) > 0 {
			if bytes.Equal(d.old.raw(olds[0]), d.new.raw(news[0])) {
				shared := 1
				if d.old.canonical && d.new.canonical {
					shared = d.old.countShared(olds, d.new.body[news[0].start:])
				}
				olds, news = olds[shared:], news[shared:]
				continue
			}
			order = d.old.entry(olds[0]).Compare(d.new.entry(news[0]))
		}
		if order <= 0 {
			c.old, olds = olds[0], olds[1:]
		}
		if order >= 0 {
			c.new, news = news[0], news[1:]
		}
		if err := p.planChange(plan, dir, d, &c, depth); err != nil {
			return nil, err
		}
		d.changes, d.reshaped = append(d.changes, c), d.reshaped || order != 0
	}
	return d, nil
}

func (p *Planner) planChange(plan *Plan, dir string, d *dirPlan, c *change, depth int) (err error) {
	before, after := d.old.entry(c.old), d.new.entry(c.new)
	subject := after
	if !c.new.exists() {
		subject = before
	}
	path := revision.JoinPath(dir, string(subject.Name))
	if subject.Mode() == git.ModeDirectory {
		c.dir, err = p.compare(plan, path, before.ID(), after.ID(), depth+1)
		return err
	}
	c.file = &filePlan{path: path, mode: subject.Mode(), id: subject.ID(), node: revision.Absent()}
	if !c.new.exists() {
		plan.removed = append(plan.removed, c.file)
		return nil
	}
	if before.ID() != after.ID() || kindOf(before.Mode()) != kindOf(after.Mode()) {
		c.file.content = new(content)
	}
	c.file.added = !c.old.exists()
	plan.files = append(plan.files, c.file)
	return nil
}

// findRenames pairs added files with removed ones of the same content, those with
// the same base name first. A rename that changes only case is left as two files:
// Lore's directory hashes would not show it otherwise.
func (p *Plan) findRenames(emptyBlob git.ID) {
	if len(p.removed) == 0 {
		return
	}
	type likeness struct {
		id   git.ID
		kind revision.FileKind
		base string
	}
	claimed := map[*filePlan]bool{}
	for _, base := range []func(string) string{path.Base, func(string) string { return "" }} {
		candidates := map[likeness][]*filePlan{}
		for _, file := range p.removed {
			if key := (likeness{file.id, kindOf(file.mode), base(file.path)}); !claimed[file] && file.id != emptyBlob {
				candidates[key] = append(candidates[key], file)
			}
		}
		for _, file := range p.files {
			key := likeness{file.id, kindOf(file.mode), base(file.path)}
			found := candidates[key]
			if file.added && file.origin == nil && len(found) > 0 && revision.FoldName(found[0].path) != revision.FoldName(file.path) {
				file.origin, claimed[found[0]], candidates[key] = found[0], true, found[1:]
			}
		}
	}
}

func kindOf(mode git.Mode) revision.FileKind {
	switch mode {
	case git.ModeSymlink:
		return revision.Symlink
	case git.ModeSubmodule:
		return revision.Submodule
	default:
		return revision.PlainFile
	}
}
