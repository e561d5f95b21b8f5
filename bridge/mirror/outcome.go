package mirror

import (
	"slices"
	"time"

	"github.com/lorebridge/lorebridge/bridge"
	"github.com/lorebridge/lorebridge/bridge/git"
	"github.com/lorebridge/lorebridge/bridge/lfs"
)

// Side is one repository of a pair.
type Side string

// The sides.
const (
	Git  Side = "git"
	Lore Side = "lore"
)

// Other returns the opposite side.
func (s Side) Other() Side {
	if s == Git {
		return Lore
	}
	return Git
}

// Status is what became of a ref that was not the same on both sides.
type Status string

// The statuses of a ref that was copied.
const (
	Created Status = "created"
	Updated Status = "updated"
	Forced  Status = "forced"
	Deleted Status = "deleted"
)

// The statuses of a ref that was left, as the options asked.
const (
	// Unpruned is a deletion that only Options.Prune passes on.
	Unpruned Status = "unpruned"
	// Skipped is a change against the direction.
	Skipped Status = "skipped"
)

// The statuses of a ref that someone must settle.
const (
	// Diverged says that each side has changed in a way that the other lacks.
	Diverged Status = "diverged"
	// Conflict says that one side deleted the ref, and the other moved it.
	Conflict Status = "conflict"
	// Rewritten is a change that only Options.AllowRewrites passes on.
	Rewritten Status = "rewritten"
	// Refused says that a side would not take the change, and the outcome's Reason why.
	Refused Status = "refused"
	// Stray is work that only Git has after the cutover.
	Stray Status = "stray"
)

// IsCopied reports whether a side was changed, or in a dry run would be.
func (s Status) IsCopied() bool { return s == Created || s == Updated || s == Forced || s == Deleted }

// IsUnsettled reports whether the ref waits for someone to act.
func (s Status) IsUnsettled() bool { return !s.IsCopied() && s != Unpruned && s != Skipped }

// Values are the ids of one ref before a pass. Each is zero if there was no such ref.
type Values struct {
	Git    git.ID `json:"git,omitzero"`
	Lore   git.ID `json:"lore,omitzero"`
	Agreed git.ID `json:"agreed,omitzero"`
}

// In returns the id on one side.
func (v Values) In(side Side) git.ID {
	if side == Git {
		return v.Git
	}
	return v.Lore
}

// Outcome is what became of one ref.
type Outcome struct {
	Name   string `json:"name"`
	Status Status `json:"status"`
	// To is the side that was changed, or would have to be. It is empty if both have changed.
	To Side `json:"to,omitempty"`
	Values
	// Target is the ref that a symbolic one now follows.
	Target string `json:"target,omitempty"`
	Reason string `json:"reason,omitempty"`
	// Kept is the ref that has the tip which was overwritten or deleted, and KeptIn its side.
	Kept   string `json:"kept,omitempty"`
	KeptIn Side   `json:"keptIn,omitempty"`

	isConfirmed bool
}

func (o *Outcome) before() git.ID       { return o.In(o.To) }
func (o *Outcome) after() git.ID        { return o.In(o.To.Other()) }
func (o *Outcome) refuse(reason string) { o.Status, o.Reason = Refused, reason }

// Transfer counts what went to one side.
type Transfer struct {
	Commits int               `json:"commits"`
	Bytes   int64             `json:"bytes"`
	LFS     bridge.LFSSummary `json:"lfs"`
}

// Result is what a pass did.
type Result struct {
	// Direction is the one that applied, and CutOver when Lore became the source, if it has.
	Direction Direction `json:"direction"`
	CutOver   time.Time `json:"cutOver,omitzero"`
	// Refs leaves out those that were the same on both sides, which Unchanged counts.
	Refs      []Outcome `json:"-"`
	Unchanged int       `json:"unchanged"`
	ToGit     Transfer  `json:"toGit"`
	ToLore    Transfer  `json:"toLore"`
}

// Unsettled returns the refs that wait for someone to act.
func (r Result) Unsettled() []Outcome {
	return r.filter(func(o Outcome) bool { return o.Status.IsUnsettled() })
}

func (r Result) filter(keep func(Outcome) bool) []Outcome {
	return slices.DeleteFunc(slices.Clone(r.Refs), func(o Outcome) bool { return !keep(o) })
}

// include adds what an earlier pass copied.
func (r *Result) include(earlier Result) {
	r.Refs = append(earlier.filter(func(o Outcome) bool { return o.Status.IsCopied() }), r.Refs...)
	r.ToGit.add(earlier.ToGit)
	r.ToLore.add(earlier.ToLore)
}

// add lists each missing file once.
func (t *Transfer) add(more Transfer) {
	if len(more.LFS.Missing) > 0 {
		listed := map[lfs.Pointer]bool{}
		for _, file := range t.LFS.Missing {
			listed[file.Pointer] = true
		}
		more.LFS.Missing = slices.DeleteFunc(slices.Clone(more.LFS.Missing), func(file lfs.File) bool { return listed[file.Pointer] })
	}
	t.Commits, t.Bytes = t.Commits+more.Commits, t.Bytes+more.Bytes
	t.LFS.Add(more.LFS)
}
