package workdir

import (
	"cmp"
	"context"
	"slices"

	"github.com/lorebridge/lorebridge/core/revision"
)

type action uint8

const (
	leave action = iota
	write
	chmod
	remove
	makeDir
	// clash keeps a local change that the plan would destroy.
	clash
)

// Force says which local changes a plan may destroy.
type Force uint8

// The degrees of force.
const (
	// Careful destroys only those at the paths that were given to Plan.Overwrite.
	Careful Force = iota
	// Overwrite destroys those at all of the plan's paths.
	Overwrite
	// Sweep also deletes the other files in a directory that is to become a file.
	Sweep
)

// Check decides what to do at each path of a plan, and returns those where that would
// destroy a local change that force does not cover. They are then left as they are.
func (d *Dir) Check(ctx context.Context, p *Plan, force Force) (clashes []string, err error) {
	d.Forget()
	steps, leaving := p.inOrder(), map[string]bool{}
	files := make([]*File, len(steps))
	for i, s := range steps {
		if s.File, files[i] = (File{Path: s.Path}), &s.File; !s.node.Exists() {
			leaving[revision.FoldName(s.Path)] = true
		}
	}
	if err := d.StatAll(ctx, files); err != nil {
		return nil, err
	}
	err = InParallel(ctx, len(steps), d.Width(), func(ctx context.Context, i int) error {
		s := steps[i]
		s.force, s.sweep = s.force || force != Careful, force == Sweep
		return d.decide(ctx, p, s, leaving[revision.FoldName(s.Path)])
	})
	if err != nil {
		return nil, err
	}
	for _, s := range steps {
		if err := d.checkWay(p, s); err != nil {
			return nil, err
		}
	}
	for _, s := range slices.Backward(steps) {
		if s.action == remove && s.IsDir() {
			s.stays = d.keepsAnEntry(p, s.Path)
		}
	}
	for _, s := range steps {
		if s.action == clash {
			clashes = append(clashes, cmp.Or(s.Blocker, s.Path))
		}
	}
	return slices.Compact(clashes), nil
}

// decide looks at one path alone. If it is respelled, what is there may be the old file
// under the other spelling, and about to be removed.
func (d *Dir) decide(ctx context.Context, p *Plan, s *step, respelled bool) error {
	wanted := remove
	if s.mode = s.node.Mode; isFile(s.node) {
		wanted = write
	} else if s.node.Exists() {
		wanted = makeDir
	}
	switch {
	case !s.Exists() && wanted == remove, s.IsDir() && wanted == remove && isFile(s.was):
		return nil
	case !s.Exists(), s.IsDir():
		s.action = wanted
		return nil
	}
	if !s.force && isFile(s.was) && s.was.Mode == s.node.Mode && !s.IsSymlink() && revision.KindOf(s.node.Address.Context) != revision.Symlink {
		s.mode = d.Mode(s.File, s.node.Entry) // A change to the mode alone is carried along.
	}
	for _, entry := range p.expendable[revision.FoldName(s.Path)] {
		if unchanged, err := d.Holds(ctx, s.File, entry); unchanged || err != nil {
			s.action = wanted
			return err
		}
	}
	if wanted == write {
		if there, err := d.Holds(ctx, s.File, s.node.Entry); there || err != nil {
			if respelled {
				s.action = write
			} else if d.Mode(s.File, s.node.Entry) != s.mode {
				s.action = chmod
			}
			return err
		}
	}
	switch {
	case s.force:
		s.action = wanted
	case wanted != remove || isFile(s.was):
		s.action = clash
	}
	return nil
}

// checkWay finds what stands in the way of a path: a file above it, or what is left in a
// directory that is to become a file.
func (d *Dir) checkWay(p *Plan, s *step) error {
	if s.action != write && s.action != makeDir {
		return nil
	}
	above := p.steps[s.Blocker]
	switch {
	case s.Blocker != "" && (above == nil || above.action == leave || above.action == clash):
		if !s.force {
			s.action = clash
		} else {
			s.inWay = s.Blocker
		}
	case s.IsDir() && s.action == write && !s.sweep:
		if empty, err := d.willBeEmpty(p, s.Path); !empty {
			s.action = clash
			return err
		}
	}
	return nil
}

func (d *Dir) willBeEmpty(p *Plan, dir string) (bool, error) {
	names, err := d.Names(dir)
	for _, name := range names {
		file, err := d.StatBelow(revision.JoinPath(dir, name))
		if file.IsDir() {
			if empty, err := d.willBeEmpty(p, file.Path); !empty {
				return false, err
			}
		} else if s := p.steps[file.Path]; s == nil || s.action != remove {
			return false, err
		}
	}
	return err == nil, err
}

// keepsAnEntry needs to be asked about the directories below first.
func (d *Dir) keepsAnEntry(p *Plan, dir string) bool {
	names, _ := d.Names(dir)
	return slices.ContainsFunc(names, func(name string) bool {
		s := p.steps[revision.JoinPath(dir, name)]
		return s == nil || s.action != remove || s.stays
	})
}

// Update is something that a checked plan does to a file or directory.
type Update struct {
	Action revision.Action
	Path   string
	IsDir  bool
	Size   uint64
}

// Updates lists what a checked plan does, in order of path.
func (p *Plan) Updates() (updates []Update) {
	for _, s := range p.inOrder() {
		switch path := s.Path; {
		case s.action == remove && !s.stays:
			updates = append(updates, Update{revision.Deleted, path, s.IsDir(), 0})
		case s.action == makeDir && !s.IsDir():
			updates = append(updates, Update{revision.Added, path, true, 0})
		case s.action == write && !s.IsFile():
			updates = append(updates, Update{revision.Added, path, false, s.node.Size})
		case s.action == write || s.action == chmod:
			updates = append(updates, Update{revision.Modified, path, false, s.node.Size})
		}
	}
	return updates
}
