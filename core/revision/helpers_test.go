package revision

import (
	"context"
	"fmt"
	"strings"

	"github.com/lorebridge/lorebridge/core/internal/expect"
	"github.com/lorebridge/lorebridge/core/internal/storetest"
	"github.com/lorebridge/lorebridge/core/metadata"
	"github.com/lorebridge/lorebridge/core/storage"
)

var ctx = context.Background()

// repo builds and reads revisions by path, and ends the test on any error.
type repo struct {
	t expect.T
	*storetest.Memory
	files int
}

func newRepo(t expect.T) *repo { return &repo{t: t, Memory: storetest.NewMemory()} }

func (r *repo) load(signature storage.Hash) *Revision {
	return expect.Value(Load(ctx, r.Memory, signature))(r.t)
}

func (r *repo) empty() *Revision { return r.load(storage.Hash{}) }

func (r *repo) tree(of *Revision) *Tree { return expect.Value(of.Tree(ctx))(r.t) }

func (r *repo) find(in *Revision, path string) Node {
	return expect.Value(r.tree(in).Find(ctx, path))(r.t)
}

// content stores a version of the file with an id.
func (r *repo) content(id storage.ID, text string) Entry {
	hash := expect.Value(storage.WriteBytes(ctx, r, []byte(text), storage.WriteOptions{Context: id}))(r.t)
	return Entry{Type: File, Size: uint64(len(text)), Address: storage.Address{Hash: hash, Context: id}}
}

func (r *repo) newFile(text string) Entry {
	r.files++
	return r.content(NewFileID(PlainFile, fmt.Append(nil, r.files)), text)
}

// walk returns every node of a revision but the root, by path.
func (r *repo) walk(in *Revision) map[string]Node {
	tree, nodes := r.tree(in), map[string]Node{}
	var visit func(dir string, id NodeID)
	visit = func(dir string, id NodeID) {
		for _, node := range expect.Value(tree.Children(ctx, id))(r.t) {
			nodes[JoinPath(dir, node.Name)] = node
			visit(JoinPath(dir, node.Name), node.AsDirectory())
		}
	}
	visit("", Root)
	return nodes
}

func (r *repo) diff(before, after *Revision) map[string]Change {
	changes := map[string]Change{}
	expect.OK(r.t, expect.Value(Compare(ctx, r.tree(before), r.tree(after)))(r.t).Walk(ctx, func(path string, change Change) error {
		if _, repeated := changes[path]; repeated {
			return fmt.Errorf("%s is visited twice", path)
		}
		changes[path] = change
		return nil
	}))
	return changes
}

// slowDiff is what diff should find, from two whole listings.
func slowDiff(before, after map[string]Node) map[string]Change {
	changes := map[string]Change{}
	for path, node := range before {
		changes[path] = Change{node, Absent()}
	}
	for path, node := range after {
		switch old, existed := before[path]; {
		case !existed:
			changes[path] = Change{Absent(), node}
		case old.Entry == node.Entry || old.IsDirectory() && node.IsDirectory():
			delete(changes, path)
		default:
			changes[path] = Change{old, node}
		}
	}
	return changes
}

func (r *repo) history(in *Revision, id NodeID) (events []Event) {
	expect.OK(r.t, in.FileHistory(ctx, id, func(event Event) bool {
		events = append(events, event)
		return true
	}))
	return events
}

// draft is an Editor that goes by path.
type draft struct {
	*Editor
	repo *repo
}

func (r *repo) merge(first, second *Revision) draft {
	return draft{expect.Value(first.Edit(ctx, second))(r.t), r}
}

func (r *repo) edit(parent *Revision) draft { return r.merge(parent, nil) }

// place returns the directory and name for a path, adding directories as needed.
func (d draft) place(path string) (dir NodeID, name string) {
	slash := strings.LastIndexByte(path, '/')
	if slash < 0 {
		return Root, path
	}
	if !d.at(path[:slash]).Exists() {
		d.add(path[:slash], Entry{})
	}
	return d.at(path[:slash]).ID, path[slash+1:]
}

func (d draft) at(path string) Node {
	dir, name := d.place(path)
	return expect.Value(d.Lookup(ctx, dir, name))(d.repo.t)
}

func (d draft) add(path string, entry Entry) draft {
	dir, name := d.place(path)
	expect.Value(d.Add(ctx, dir, name, entry))(d.repo.t)
	return d
}

// write adds or changes files.
func (d draft) write(text string, paths ...string) draft {
	for _, path := range paths {
		if node := d.at(path); node.Exists() {
			expect.OK(d.repo.t, d.Set(ctx, node.ID, d.repo.content(node.Address.Context, text)))
		} else {
			d.add(path, d.repo.newFile(text))
		}
	}
	return d
}

func (d draft) remove(paths ...string) draft {
	for _, path := range paths {
		expect.OK(d.repo.t, d.Remove(ctx, d.at(path).ID))
	}
	return d
}

func (d draft) move(from, to string) draft {
	dir, name := d.place(to)
	expect.OK(d.repo.t, d.Move(ctx, d.at(from).ID, dir, name))
	return d
}

// commit returns the revision as it is read back, once it has passed Check.
func (d draft) commit(m ...metadata.Entry) *Revision {
	committed := d.repo.load(expect.Value(d.Commit(ctx, m))(d.repo.t).Signature)
	expect.OK(d.repo.t, committed.Check(ctx))
	return committed
}

// numbered returns the paths that a format gives for 0 to count-1.
func numbered(format string, count int) []string {
	paths := make([]string, count)
	for i := range paths {
		paths[i] = fmt.Sprintf(format, i)
	}
	return paths
}
