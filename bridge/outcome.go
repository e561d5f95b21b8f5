package bridge

import (
	"context"
	"strings"

	"github.com/lorebridge/lorebridge/bridge/git"
)

// Status is what became of a ref in a transfer.
type Status string

// The statuses of a ref.
const (
	Unchanged Status = "unchanged"
	Created   Status = "created"
	Updated   Status = "updated"
	Forced    Status = "forced"
	Deleted   Status = "deleted"
	Rejected  Status = "rejected"
)

// The reasons for a rejection that force overcomes, spelled as Git expects them.
const (
	NonFastForward = "non-fast forward"
	FetchFirst     = "fetch first"
	AlreadyExists  = "already exists"
	NeedsForce     = "needs force"
)

// Outcome is what became of one ref.
type Outcome struct {
	Name string `json:"name"`
	Old  git.ID `json:"old,omitzero"`
	New  git.ID `json:"new,omitzero"`
	// Target is the ref that a symbolic one now follows.
	Target string `json:"target,omitempty"`
	Status Status `json:"status"`
	Reason string `json:"reason,omitempty"`
}

// Reject marks the ref as not moved.
func (o *Outcome) Reject(reason string) { o.Status, o.Reason = Rejected, reason }

// NeedsForce reports whether the ref was rejected only for want of force.
func (o Outcome) NeedsForce() bool {
	return o.Reason == NonFastForward || o.Reason == FetchFirst || o.Reason == AlreadyExists || o.Reason == NeedsForce
}

// Summary is the result of an import, export or push.
type Summary struct {
	Refs []Outcome `json:"refs"`
	// Commits and Bytes count what was converted, and the file content in it.
	Commits int        `json:"commits"`
	Bytes   int64      `json:"bytes"`
	LFS     LFSSummary `json:"lfs"`
	// Holes is set by an export that was allowed to do without some, and did.
	Holes *Holes `json:"-"`
}

// Judge decides by Git's rules whether a ref may go from one value to another.
// index is that of local, which has the new object.
func Judge(ctx context.Context, local *git.Repository, index git.Index, old, next git.Ref, force bool) (Outcome, error) {
	o := Outcome{Name: next.Name, Old: old.ID, New: next.ID, Target: next.Target, Status: Updated}
	switch {
	case old.Same(next):
		o.Status = Unchanged
	case !next.Exists():
		o.Status = Deleted
	case !old.Exists():
		o.Status = Created
	case old.ID == next.ID || old.Target != "" || next.Name == git.Head:
	default:
		reason, err := obstacle(ctx, local, index, o)
		if reason == "" {
			return o, err
		}
		if o.Status = Forced; !force {
			o.Reject(reason)
		}
	}
	return o, nil
}

// RequireCommit rejects the move of a branch to anything but a commit, which Git
// would refuse to store. index has the new object.
func (o *Outcome) RequireCommit(index git.Index) error {
	if !strings.HasPrefix(o.Name, git.BranchPrefix) || o.New.IsZero() || o.Target != "" || o.Status == Unchanged {
		return nil
	}
	found, err := index.Lookup(o.New.String())
	if err == nil && found[0].Type != 0 && found[0].Type != git.Commit {
		o.Reject("a branch can hold only a commit, not a " + found[0].Type.String())
	}
	return err
}

// obstacle says why a move is not a fast-forward, if it is not.
func obstacle(ctx context.Context, local *git.Repository, index git.Index, move Outcome) (string, error) {
	if strings.HasPrefix(move.Name, git.TagPrefix) {
		return AlreadyExists, nil
	}
	peeled, err := index.Lookup(move.Old.String()+"^{}", move.New.String()+"^{}")
	switch {
	case err != nil:
		return "", err
	case peeled[0].Type == 0:
		return FetchFirst, nil
	case peeled[0].Type != git.Commit || peeled[1].Type != git.Commit:
		return NeedsForce, nil
	}
	if follows, err := local.IsAncestor(ctx, peeled[0].ID, peeled[1].ID); follows || err != nil {
		return "", err
	}
	return NonFastForward, nil
}
