package tolore

import (
	"slices"

	"github.com/lorebridge/lorebridge/bridge/git"
)

// Outline is Plan for a tree in which each file holds only its Git id, as a submodule does.
// No blob is read.
func (p *Planner) Outline(before, after git.ID) (plan *Plan, err error) {
	plan = &Plan{}
	if plan.root, err = p.compare(plan, "", before, after, 0); err != nil {
		return nil, err
	}
	for _, file := range slices.Concat(plan.files, plan.removed) {
		file.mode, file.content = git.ModeSubmodule, nil
	}
	plan.findRenames(p.format.Sum(git.Blob, nil))
	return plan, nil
}
