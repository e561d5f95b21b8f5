package repository_test

import (
	"context"
	"fmt"
	"os"
	"path/filepath"

	"github.com/lorebridge/lorebridge/core/repository"
)

// must stands for the handling of an error.
func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// commitFile writes a file in a working tree, and commits it.
func commitFile(ctx context.Context, r *repository.Repository, path, content string) {
	must(0, os.WriteFile(filepath.Join(r.Root(), path), []byte(content), 0o666))
	must(r.Stage(ctx, []string{path}, repository.StageOptions{}))
	must(r.Commit(ctx, "Change "+path, repository.CommitOptions{}))
}

// One working tree commits and pushes, and another follows.
func Example() {
	ctx, dir := context.Background(), must(os.MkdirTemp("", "example-"))
	defer func() { _ = os.RemoveAll(dir) }()
	remote := filepath.Join(dir, "game.lore") // Or a URL, such as lore://lore.example.com/game.

	mine := must(repository.Init(ctx, filepath.Join(dir, "mine"), repository.InitOptions{Remote: remote}, repository.Options{}))
	defer func() { _ = mine.Close() }()
	commitFile(ctx, mine, "README", "A game\n")
	must(mine.Push(ctx, repository.PushOptions{}))

	yours, cloned, err := repository.Clone(ctx, remote, filepath.Join(dir, "yours"), repository.CloneOptions{}, repository.Options{})
	must(0, err)
	defer func() { _ = yours.Close() }()
	fmt.Println("cloned revision", cloned.To.Number)

	commitFile(ctx, mine, "main.c", "int main;\n")
	must(mine.Push(ctx, repository.PushOptions{}))
	fmt.Println("behind by", must(yours.Status(ctx, repository.StatusOptions{})).Behind)
	fmt.Println("wrote", must(yours.Sync(ctx, repository.SyncOptions{})).Files[0].Path)
	// Output:
	// cloned revision 1
	// behind by 1
	// wrote main.c
}

func ExampleRepository_Merge() {
	ctx, dir := context.Background(), must(os.MkdirTemp("", "example-"))
	defer func() { _ = os.RemoveAll(dir) }()
	r := must(repository.Init(ctx, dir, repository.InitOptions{}, repository.Options{}))
	defer func() { _ = r.Close() }()
	commitFile(ctx, r, "sky", "grey\n")
	must(r.CreateBranch(ctx, "lighting", repository.BranchOptions{}))
	commitFile(ctx, r, "sky", "blue\n")
	must(r.Switch(ctx, "main", repository.SwitchOptions{}))
	commitFile(ctx, r, "sky", "black\n")

	for _, conflict := range must(r.Merge(ctx, "lighting", repository.MergeOptions{})).Conflicts {
		fmt.Println(conflict.Path, conflict.Kind)
	}
	must(r.ResolveConflicts(ctx, nil, repository.ResolvedTheirs))
	must(r.Commit(ctx, "", repository.CommitOptions{}))
	fmt.Printf("%s", must(os.ReadFile(filepath.Join(dir, "sky"))))
	// Output:
	// sky both modified
	// blue
}
