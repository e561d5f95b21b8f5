package repository

import (
	"cmp"
	"context"
	"errors"
	"maps"
	"slices"
	"strings"

	"github.com/lorebridge/lorebridge/core/remote"
	"github.com/lorebridge/lorebridge/core/revision"
	"github.com/lorebridge/lorebridge/core/storage"
)

// BranchList holds branches in order of name, archived ones included.
type BranchList struct {
	Current storage.ID
	// Local holds those that were made or used here, with their local tips.
	Local []remote.Branch
	// Remote is nil if the remote could not be asked.
	Remote []remote.Branch
}

// Name returns that of a branch in the list, or else its id in hex.
func (l *BranchList) Name(id storage.ID) string {
	for _, b := range slices.Concat(l.Local, l.Remote) {
		if b.ID == id {
			return b.Name()
		}
	}
	return id.String()
}

// BranchQuery adjusts Branches.
type BranchQuery struct {
	// Local does not ask the remote, and NeedRemote fails if it cannot be asked.
	Local, NeedRemote bool
}

// Branches lists those of the clone and of the remote.
func (r *Repository) Branches(ctx context.Context, query BranchQuery) (*BranchList, error) {
	var snapshot *remote.Snapshot
	err := r.load(ctx)
	if r.needAllBranches(); err == nil && query.NeedRemote {
		snapshot, err = r.snapshot(ctx)
	} else if err == nil && !query.Local {
		snapshot, err = r.trySnapshot(ctx)
	}
	if err != nil {
		return nil, err
	}
	list := &BranchList{Current: r.here.Branch}
	for _, b := range r.state.Branches {
		list.Local = append(list.Local, b.described())
	}
	if slices.SortFunc(list.Local, byBranchName); snapshot != nil {
		list.Remote = slices.SortedFunc(maps.Values(snapshot.Branches), byBranchName)
	}
	return list, nil
}

func byBranchName(a, b remote.Branch) int {
	return cmp.Or(strings.Compare(revision.FoldName(a.Name()), revision.FoldName(b.Name())), slices.Compare(a.ID[:], b.ID[:]))
}

// BranchInfo is a branch with its local tip.
type BranchInfo struct {
	remote.Branch
	// Published says that the remote has the branch, and RemoteTip is its tip there, as last seen.
	Published bool
	RemoteTip storage.Hash
}

// BranchInfo describes the branch with a name or id, even an archived one, or for "" the
// current one.
func (r *Repository) BranchInfo(ctx context.Context, name string) (BranchInfo, error) {
	if err := r.load(ctx); err != nil {
		return BranchInfo{}, err
	}
	if _, err := r.trySnapshot(ctx); err != nil {
		return BranchInfo{}, err
	}
	b, err := r.findAnyBranch(ctx, name)
	if err != nil {
		return BranchInfo{}, err
	}
	return BranchInfo{b.described(), b.Published, b.Remote}, nil
}

// findAnyBranch is findBranch that falls back on the newest archived branch of that name.
func (r *Repository) findAnyBranch(ctx context.Context, name string) (*branch, error) {
	b, err := r.findBranch(ctx, name)
	if !errors.Is(err, remote.ErrNoBranch) {
		return b, err
	}
	if snapshot := r.uplink.snapshot; snapshot != nil {
		for _, theirs := range snapshot.Branches {
			if sameFold(theirs.Name(), name) {
				r.track(theirs)
			}
		}
	}
	if b = r.archivedBranch(name); b == nil {
		return nil, err
	}
	return b, nil
}
