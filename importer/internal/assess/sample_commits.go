package assess

import (
	"cmp"
	"context"
	"fmt"

	"github.com/lorebridge/lorebridge/bridge"
	"github.com/lorebridge/lorebridge/bridge/git"
	"github.com/lorebridge/lorebridge/core/remote"
)

const commitsSampled = 150

// outlines converts commits without the content of their files.
type outlines struct {
	*sampler
	outliner bridge.Outliner
	written  map[git.ID]bridge.Outline
	// stepped marks those that were written on top of their first parent.
	stepped map[git.ID]bool
}

// borrowed is a remote that its owner closes.
type borrowed struct{ remote.Remote }

func (borrowed) Close() error { return nil }

// sampleCommits estimates what revisions and their trees take.
func (s *sampler) sampleCommits(ctx context.Context) (err error) {
	dest, err := bridge.Attach(ctx, borrowed{s.gauge}, bridge.Options{NoCache: true})
	if err != nil {
		return err
	}
	defer func() { err = cmp.Or(err, dest.Close()) }()
	if err := dest.UseFormat(s.Git.Format); err != nil {
		return err
	}
	o := outlines{sampler: s, written: map[git.ID]bridge.Outline{}, stepped: map[git.ID]bool{}}
	o.outliner = dest.NewOutliner(ctx, s.Git)
	defer o.outliner.Close()
	// Half of the chances go by the commit, and half by what it and its parent bring.
	average, guesses := 1+float64(s.History.Trees+s.History.Blobs)/float64(max(len(s.commits), 1)), make([]float64, len(s.commits))
	for i, c := range s.commits {
		if guesses[i] = average + float64(c.brought)*3/4; len(c.parents) > 0 {
			guesses[i] += float64(s.commits[c.parents[0]].brought) / 4
		}
	}
	picks := draw(chances(guesses, commitsSampled))
	meter := s.Progress.Start("Sampling commits", len(picks))
	for _, p := range picks {
		if err := o.convert(ctx, p); err != nil {
			return fmt.Errorf("commit %s: %w", s.commits[p.index].id, err)
		}
		meter.Step()
	}
	s.add(picks)
	s.result.SampledCommits = len(picks)
	return nil
}

func (o outlines) convert(ctx context.Context, p *pick) (err error) {
	c := o.commits[p.index]
	node := git.Node{ID: c.id}
	if node.Tree, err = o.treeOf(c); err != nil {
		return err
	}
	for _, parent := range c.parents {
		if err := o.reach(ctx, o.commits[parent]); err != nil {
			return err
		}
		node.Parents = append(node.Parents, o.commits[parent].id)
	}
	// At the edge of a shallow history, a commit names parents that are not there.
	write := func() (bridge.Outline, error) { return o.outliner.Leap(ctx, bridge.Outline{}, node.Tree) }
	if !o.Git.Shallow || len(c.parents) > 0 {
		if write, err = o.outliner.Plan(ctx, node, o.written); err != nil {
			return err
		}
	}
	reading, seconds, err := o.measure(ctx, func() (err error) {
		o.written[c.id], err = write()
		return err
	})
	o.stepped[c.id] = true
	p.bytes, p.seconds = reading.WithoutFiles().Bytes(float64(o.depth)), seconds
	return err
}

// reach writes a parent of a sampled commit one step from its own, because each revision
// pays for the file history of the step before it.
func (o outlines) reach(ctx context.Context, c commit) error {
	if o.stepped[c.id] {
		return nil
	}
	var from bridge.Outline
	if len(c.parents) > 0 {
		before := o.commits[c.parents[0]]
		if _, done := o.written[before.id]; !done {
			if err := o.leap(ctx, o.nearest(before), before); err != nil {
				return err
			}
		}
		from = o.written[before.id]
	}
	o.stepped[c.id] = true
	return o.leap(ctx, from, c)
}

// nearest returns the last that was written of a commit's first parents. Going on from there puts
// files in the blocks much as the whole history would.
func (o outlines) nearest(c commit) bridge.Outline {
	for len(c.parents) > 0 {
		c = o.commits[c.parents[0]]
		if outline, done := o.written[c.id]; done {
			return outline
		}
	}
	return bridge.Outline{}
}

func (o outlines) leap(ctx context.Context, from bridge.Outline, to commit) error {
	tree, err := o.treeOf(to)
	if err == nil {
		o.written[to.id], err = o.outliner.Leap(ctx, from, tree)
	}
	return err
}

func (o outlines) treeOf(c commit) (git.ID, error) {
	found, err := o.index.Lookup(c.id.String() + "^{tree}")
	if err != nil {
		return git.ID{}, err
	} else if found[0].Type != git.Tree {
		return git.ID{}, fmt.Errorf("%w, the tree of %s", git.ErrMissing, c.id)
	}
	return found[0].ID, nil
}
