package mirror

import (
	"strings"

	"github.com/lorebridge/lorebridge/bridge/git"
)

// policy is what a pass may do.
type policy struct {
	direction            Direction
	prune, allowRewrites bool
	cutOver              bool
	// hasHoles says that Lore may show other ids than Git gave it.
	hasHoles bool
}

// containsFunc reports whether one commit has another in its history.
type containsFunc func(newer, older git.ID) bool

// decide says what is to become of a ref that differs. The status is empty if there is nothing to say.
func (p policy) decide(name string, v Values, contains containsFunc) Outcome {
	if strings.HasPrefix(name, git.TagPrefix) {
		contains = func(_, _ git.ID) bool { return false } // A tag is not meant to move.
	}
	o := Outcome{Name: name, Values: v}
	if isHostOwned(name) {
		o.Status, o.To = p.followHost(v, contains), Lore
		return o
	}
	switch o.Status, o.To = compare(v, contains); {
	case p.cutOver && o.To != Git:
		o.Status, o.To = afterCutover(o, contains)
	case o.To == "":
	case !p.direction.changes(o.To):
		o.Status = Skipped
	case o.Status == Deleted && !p.prune:
		o.Status = Unpruned
	case o.Status == Forced && !p.allowRewrites:
		o.Status = Rewritten
	}
	return o
}

// compare returns the change to one side that would make the two agree, if one would.
func compare(v Values, contains containsFunc) (Status, Side) {
	for _, side := range []Side{Git, Lore} {
		switch own, other := v.In(side), v.In(side.Other()); {
		case own != v.Agreed:
		case own.IsZero():
			return Created, side
		case other.IsZero():
			return Deleted, side
		case contains(other, own):
			return Updated, side
		default:
			return Forced, side
		}
	}
	if v.Git.IsZero() || v.Lore.IsZero() {
		return Conflict, ""
	}
	for _, side := range []Side{Git, Lore} {
		own, other := v.In(side), v.In(side.Other())
		if !contains(other, own) {
			continue
		}
		// Catching up would give a side that was rewound the very commits that it dropped.
		if wasRewound := !v.Agreed.IsZero() && contains(other, v.Agreed) && contains(v.Agreed, own); !wasRewound {
			return Updated, side
		}
	}
	return Diverged, ""
}

// afterCutover handles a ref that has changed in Git. It is put right if that loses nothing.
func afterCutover(o Outcome, contains containsFunc) (Status, Side) {
	switch {
	case o.Git.IsZero():
		return Created, Git
	case !o.Lore.IsZero() && contains(o.Lore, o.Git):
		return Updated, Git
	case o.Status == Diverged || o.Status == Forced:
		return Diverged, ""
	}
	return Stray, Lore
}

// followHost makes Lore's copy of a ref follow the host, which moves it as it likes.
func (p policy) followHost(v Values, contains containsFunc) Status {
	switch {
	case !p.direction.changes(Lore):
		return ""
	case v.Git.IsZero() && p.prune && v.Lore == v.Agreed:
		return Deleted
	case v.Git.IsZero(), p.hasHoles && v.Git == v.Agreed && !v.Lore.IsZero():
		return ""
	case v.Lore.IsZero():
		return Created
	case contains(v.Git, v.Lore):
		return Updated
	}
	return Forced
}
