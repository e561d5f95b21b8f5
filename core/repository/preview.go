package repository

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/lorebridge/lorebridge/core/diff"
	"github.com/lorebridge/lorebridge/core/merge"
	"github.com/lorebridge/lorebridge/core/remote"
	"github.com/lorebridge/lorebridge/core/revision"
	"github.com/lorebridge/lorebridge/core/storage"
)

// PreviewOptions adjust PreviewMerge.
type PreviewOptions struct {
	// Paths limits the result to these and what is below them.
	Paths []string
	// MergeText merges by line. Without it, a file that both sides edited is a conflict.
	MergeText bool
}

// Preview is what a merge would do. The comparison goes from the receiving side to the result,
// in which conflicts have their markers; its Target is the revision that is brought in.
type Preview struct {
	Comparison
	// Automerged holds the paths at which edits of both sides were merged by line.
	Automerged map[string]bool
	Conflicts  []Conflict
}

// PreviewMerge works out the merge of a branch or revision into another, and changes nothing.
// An empty name is the current revision.
func (r *Repository) PreviewMerge(ctx context.Context, from, into string, options PreviewOptions) (_ *Preview, err error) {
	if err := cmp.Or(checkPaths(options.Paths...), r.load(ctx)); err != nil {
		return nil, err
	}
	p := &Preview{Automerged: map[string]bool{}}
	if p.Source, err = r.branchOrRevision(ctx, into); err != nil {
		return nil, err
	}
	if p.Target, err = r.branchOrRevision(ctx, from); err != nil {
		return nil, err
	}
	texts, driver := map[storage.Hash][]byte{}, merge.NoContent
	if options.MergeText {
		driver = merge.DriverFor
	}
	labels := diff.Labels{Ours: fmt.Sprint("source@", p.Source.Number), Base: "base", Theirs: fmt.Sprint("target@", p.Target.Number)}
	result, err := merge.Preview(ctx, r.store, merge.Sides{Ours: p.Source, Theirs: p.Target}, merge.Options{
		Driver: driver, Labels: labels, ShowBase: true, OnMerged: func(hash storage.Hash, content []byte) { texts[hash] = content },
	})
	if err != nil {
		return nil, err
	}
	within := scopeOf(options.Paths)
	for _, c := range (&operation{Conflicts: conflictsOf(result)}).describeConflicts() {
		if within.has(c.Path) {
			p.Conflicts = append(p.Conflicts, c)
		}
	}
	for _, c := range result.Changes {
		if !within.has(c.Path) {
			continue
		}
		d := Difference{Action: c.Action}
		if c.Action != revision.Added {
			d.Old = storedVersion(c.From, revision.Node{Entry: c.Old})
		}
		if c.Action != revision.Deleted {
			d.New = storedVersion(c.Path, revision.Node{Entry: c.New})
		}
		if text, merged := texts[c.New.Address.Hash]; merged {
			d.New.merged = text
		}
		if p.Differences = append(p.Differences, d); c.Merged {
			p.Automerged[c.Path] = true
		}
	}
	return p, r.requireOnASide(ctx, &p.Comparison, options.Paths)
}

// branchOrRevision puts a branch before a tag of the same name.
func (r *Repository) branchOrRevision(ctx context.Context, name string) (*revision.Revision, error) {
	found, err := r.start(ctx, Start{Branch: name})
	if errors.Is(err, remote.ErrNoBranch) {
		if other, unknown := r.resolve(ctx, name); !errors.Is(unknown, ErrNoRevision) || strings.ContainsAny(name, "@~^") {
			return other.Revision, unknown
		}
	}
	return found.Revision, err
}
