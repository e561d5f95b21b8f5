package repository_test

import (
	"os"
	"testing"

	"github.com/lorebridge/lorebridge/core/internal/expect"
	"github.com/lorebridge/lorebridge/core/progress"
	"github.com/lorebridge/lorebridge/core/repository"
)

// sabotaged opens a user's working tree so that the next update of files fails midway: a
// path becomes a directory once the plan has been checked.
func (u user) sabotaged(path string) user {
	report := func(event progress.Event) {
		if event.Phase != "Replaying revisions" && event.Phase != "Storing files" && os.Remove(u.abs(path)) == nil {
			u.write(path+"/in-the-way", "")
		}
	}
	return keep(u.t, expect.Value(repository.Open(u.t.Context(), u.Root(), repository.Options{Progress: report}))(u.t))
}

func TestInterruptedRebaseKeepsTheResolution(t *testing.T) {
	a, ctx := initTree(t, ""), t.Context()
	a.commit("file", "base\n\n\n\nend\n", "later", "base\n")
	expect.Value(a.CreateBranch(ctx, "topic", repository.BranchOptions{}))(t)
	a.commit("file", "topic\n\n\n\nend\n")
	old := a.commit("file", "topic\n\n\n\nlast\n", "later", "topic\n")
	expect.Value(a.Switch(ctx, "main", repository.SwitchOptions{}))(t)
	a.commit("file", "main\n\n\n\nend\n")
	expect.Value(a.Switch(ctx, "topic", repository.SwitchOptions{}))(t)
	onMain := repository.RebaseOptions{Upstream: "main"}

	expect.Is(t, expect.Err(a.sabotaged("later").Rebase(ctx, onMain)), repository.ErrIncomplete)
	expect.OK(t, os.RemoveAll(a.abs("later")))
	expect.Equal(t, "conflicts", len(expect.Value(a.Rebase(ctx, onMain))(t).Conflicts), 1)

	a.write("file", "both\n\n\n\nend\n")
	expect.Value(a.ResolveConflicts(ctx, nil, repository.ResolvedOnDisk))(t)
	expect.Is(t, expect.Err(a.sabotaged("later").ContinueRebase(ctx, "")), repository.ErrIncomplete)
	expect.Equal(t, "tip", expect.Value(a.Resolve(ctx, "topic"))(t).Signature, old.Signature)
	expect.OK(t, os.RemoveAll(a.abs("later")))

	expect.Equal(t, "replayed", expect.Value(a.ContinueRebase(ctx, ""))(t).Replayed, 2)
	expect.Equal(t, "files", a.files(), map[string]string{"file": "both\n\n\n\nlast\n", "later": "topic\n"})
	expect.Equal(t, "status", a.changes(), nil)
}
