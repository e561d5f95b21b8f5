package bridge

import (
	"context"
	"fmt"
	"io"
	"slices"
	"time"

	"github.com/lorebridge/lorebridge/bridge/git"
	"github.com/lorebridge/lorebridge/bridge/internal/record"
	"github.com/lorebridge/lorebridge/bridge/internal/tolore"
	"github.com/lorebridge/lorebridge/core/metadata"
	"github.com/lorebridge/lorebridge/core/remote"
	"github.com/lorebridge/lorebridge/core/revision"
	"github.com/lorebridge/lorebridge/core/storage"
)

// Writer turns Git objects into revisions. Each commit is first planned, which
// reads only Git, and then written. One goroutine may plan while another writes,
// as long as every plan is written, in order.
type Writer struct {
	r              *Repository
	trees, objects git.Reader
	planner        *tolore.Planner
	watcher        io.Writer
	intake         *Intake
}

// Plan is a commit that is ready to be written.
type Plan struct {
	commit git.Node
	edits  *tolore.Plan
}

// NewWriter starts reading from a Git repository. watcher is shown the bytes of every blob.
func (r *Repository) NewWriter(ctx context.Context, source *git.Repository, intake *Intake, watcher io.Writer) *Writer {
	w := &Writer{r: r, trees: source.OpenReader(ctx), objects: source.OpenFetchingReader(ctx), watcher: watcher, intake: intake}
	w.planner = tolore.NewPlanner(r.format, w.trees, w.objects)
	return w
}

// Close stops reading from Git.
func (w *Writer) Close() {
	w.trees.Close()
	w.objects.Close()
}

// Mapped describes a revision that maps to a Git object.
type Mapped struct {
	Tree   git.ID
	Number uint64
}

// Describe returns the Git tree and the number of a revision.
func (r *Repository) Describe(ctx context.Context, signature storage.Hash) (Mapped, error) {
	n, err := r.identified(ctx, signature)
	if err != nil {
		return Mapped{}, err
	}
	return Mapped{n.tree, n.Number}, nil
}

// Plan compares a commit with the tree of its first parent, zero for a root.
func (w *Writer) Plan(commit git.Node, parentTree git.ID) (Plan, error) {
	w.objects.Request(commit.ID)
	edits, err := w.planner.Plan(parentTree, commit.Tree)
	return Plan{commit, edits}, err
}

// Preload fetches at once what writing some plans will read of a revision on which the first builds.
func (w *Writer) Preload(ctx context.Context, parent storage.Hash, plans []Plan) {
	if preloader, isSlow := w.r.remote.(remote.FootingPreloader); isSlow {
		var paths []string
		for _, plan := range plans {
			paths = append(paths, plan.edits.Paths()...)
		}
		preloader.PreloadFooting(ctx, parent, paths)
	}
}

// Write stores a planned commit as a revision of a branch. revisionOf gives the
// revisions of its parents.
func (w *Writer) Write(ctx context.Context, plan Plan, branch storage.ID, revisionOf func(git.ID) storage.Hash) (storage.Hash, error) {
	body, said, err := w.readCommit(plan.commit)
	if err != nil {
		return storage.Hash{}, err
	}
	ids := distinct(said.Parents)
	parents := make([]*node, max(len(ids), 1))
	for i := range parents {
		var signature storage.Hash
		if i < len(ids) {
			signature = revisionOf(ids[i])
		}
		if parents[i], err = w.r.readNode(ctx, signature); err != nil {
			return storage.Hash{}, err
		}
	}
	m := record.Describe(said, branch, time.Now())
	origin := record.Record{Kind: record.Commit, ID: plan.commit.ID, Tree: said.Tree, Parents: len(ids)}
	if err := origin.SetPatch(ctx, w.r.remote, record.Predict(said.Tree, ids, m), body); err != nil {
		return storage.Hash{}, err
	}
	return w.write(ctx, plan.edits, parents, origin, m)
}

func (w *Writer) readCommit(commit git.Node) (body []byte, said git.CommitFields, err error) {
	object, err := w.objects.Next(commit.ID)
	if err == nil {
		body, err = object.ReadAll()
	}
	if err == nil {
		said, err = git.ParseCommit(body)
	}
	switch {
	case err != nil:
	case len(said.Parents) > len(commit.Parents) && len(commit.Parents) == 0:
		err = ErrShallow
	case said.Tree != commit.Tree || !slices.Equal(distinct(said.Parents), distinct(commit.Parents)):
		err = fmt.Errorf("%w: Git's commit-graph disagrees with the commit", git.ErrDamaged)
	}
	return body, said, err
}

// WriteHolder stores a tree or blob that a ref names outside any commit. No plan may be waiting.
func (w *Writer) WriteHolder(ctx context.Context, object git.Header) (storage.Hash, error) {
	var (
		origin = record.Record{Kind: record.TreeHolder, ID: object.ID, Tree: object.ID}
		edits  *tolore.Plan
		err    error
	)
	if object.Type == git.Blob {
		origin.Kind = record.BlobHolder
		edits, origin.Tree, err = w.planner.PlanBlob(heldBlobName, object.ID)
	} else {
		edits, err = w.planner.Plan(git.ID{}, object.ID)
	}
	if err != nil {
		return storage.Hash{}, err
	}
	empty, err := w.r.node(ctx, storage.Hash{})
	if err != nil {
		return storage.Hash{}, err
	}
	m := record.Standard(w.r.DefaultBranch(), 0, fmt.Sprintf("Hold Git %s %s", object.Type, object.ID), "", "")
	return w.write(ctx, edits, []*node{empty}, origin, m)
}

func (w *Writer) write(ctx context.Context, edits *tolore.Plan, parents []*node, origin record.Record, m metadata.Metadata) (storage.Hash, error) {
	store, first := w.r.remote, parents[0]
	second, err := w.join(ctx, parents[1:], m)
	if err != nil {
		return storage.Hash{}, err
	}
	if first.kind == record.Native {
		if first, err = w.r.identified(ctx, first.Signature); err != nil {
			return storage.Hash{}, err
		}
	}
	target := tolore.Target{
		Store: store, Seed: origin.ID, Blobs: w.objects, Watcher: w.watcher, Forms: w.r.forms, Holes: w.r.holes, Screen: w.r.screen, StoreLFS: w.storeLFS,
	}
	if target.BaseLinks, err = first.LinkSettings(ctx); err != nil {
		return storage.Hash{}, err
	}
	if target.Editor, err = first.Edit(ctx, second); err != nil {
		return storage.Hash{}, err
	}
	if target.Layouts, err = record.LoadLayouts(ctx, store, first.layouts); err != nil {
		return storage.Hash{}, err
	}
	if target.BaseForms, err = w.r.view(ctx, first, target.Editor.Base()); err != nil {
		return storage.Hash{}, err
	}
	for _, other := range parents[1:] {
		tree, err := other.Tree(ctx)
		if err != nil {
			return storage.Hash{}, err
		}
		target.Merged = append(target.Merged, tree)
	}
	result, err := edits.Apply(ctx, target)
	if err != nil {
		return storage.Hash{}, err
	}
	if m, err = result.Blobs.AddTo(ctx, store, m); err != nil {
		return storage.Hash{}, err
	}
	origin.Forms = result.Forms
	if origin.Layouts, err = target.Layouts.Store(ctx, store, first.layouts); err != nil {
		return storage.Hash{}, err
	}
	written, err := commitSealed(ctx, target.Editor, origin, m)
	if err != nil {
		return storage.Hash{}, err
	}
	if w.r.ids.Add(origin.ID, written.Signature); w.r.holes.Reaches(written.Number) {
		w.r.ids.AddDerived(written.Signature, origin.ID, origin.Tree, origin.Forms)
	}
	return written.Signature, nil
}

// join returns the one revision that stands for a commit's further parents, or nil.
func (w *Writer) join(ctx context.Context, others []*node, m metadata.Metadata) (*revision.Revision, error) {
	if len(others) == 0 {
		return nil, nil
	}
	joined := others[0].Revision
	for _, next := range others[1:] {
		lead, err := w.r.identified(ctx, others[0].Signature)
		if err != nil {
			return nil, err
		}
		editor, err := joined.Edit(ctx, next.Revision)
		if err != nil {
			return nil, err
		}
		origin, err := w.r.standFor(ctx, record.Join, lead)
		if err != nil {
			return nil, err
		}
		if joined, err = commitSealed(ctx, editor, origin, m.With(metadata.Text(revision.KeyMessage, "Join parents of an octopus merge"))); err != nil {
			return nil, err
		}
	}
	return joined, nil
}

func commitSealed(ctx context.Context, editor *revision.Editor, origin record.Record, m metadata.Metadata) (*revision.Revision, error) {
	tree, err := editor.WriteTree(ctx)
	if err != nil {
		return nil, err
	}
	return editor.Commit(ctx, origin.Seal(m, record.Place{Parents: editor.Parents(), Tree: tree}))
}
