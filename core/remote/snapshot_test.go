package remote_test

import (
	"slices"
	"testing"

	"github.com/lorebridge/lorebridge/core/internal/expect"
	"github.com/lorebridge/lorebridge/core/metadata"
	"github.com/lorebridge/lorebridge/core/remote"
	"github.com/lorebridge/lorebridge/core/storage"
	"github.com/lorebridge/lorebridge/fixtures/vectors"
)

func TestGoldenBranches(t *testing.T) {
	history := vectors.LoadHistory()
	snapshot := remote.Snapshot{Metadata: history.Repository.Metadata.Entries(), Branches: map[storage.ID]remote.Branch{}}
	for _, golden := range history.Branches {
		branch := remote.Branch{ID: golden.ID, Metadata: golden.Metadata.Entries()}
		snapshot.Branches[branch.ID] = branch
		var stack []remote.BranchPoint
		for _, point := range golden.Stack {
			stack = append(stack, remote.BranchPoint(point))
		}
		expect.Equal(t, "branch", []any{branch.Name(), branch.Stack(), branch.Protected(), branch.CanBeParent()}, []any{golden.Name, stack, false, true})

		branch.Metadata = slices.DeleteFunc(branch.Metadata.With(), func(e metadata.Entry) bool { return e.Key == remote.KeyStack })
		expect.Equal(t, "stack from the older keys", branch.Stack(), stack[:min(len(stack), 1)])
	}
	expect.Equal(t, "default branch", snapshot.DefaultBranch().ID, remote.BranchID(remote.DefaultBranchName))
}
