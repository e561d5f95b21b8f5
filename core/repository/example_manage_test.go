package repository_test

import (
	"context"
	"fmt"
	"log"
	"os"
	"path/filepath"

	"github.com/lorebridge/lorebridge/core/repository"
)

func ExampleRepository_Rebase() {
	ctx := context.Background()
	dir := orPanic(os.MkdirTemp("", "example-"))
	defer func() { _ = os.RemoveAll(dir) }()
	r := orPanic(repository.Init(ctx, dir, repository.InitOptions{}, repository.Options{}))
	defer func() { _ = r.Close() }()
	write := func(name string) {
		if err := os.WriteFile(filepath.Join(dir, name), []byte(name), 0o666); err != nil {
			log.Panic(err)
		}
	}
	commit := func(name string) {
		write(name)
		orPanic(r.Stage(ctx, []string{name}, repository.StageOptions{}))
		orPanic(r.Commit(ctx, "Add "+name, repository.CommitOptions{}))
	}
	commit("level.map")
	orPanic(r.CreateBranch(ctx, "lighting", repository.BranchOptions{}))
	commit("lamp.mesh")
	orPanic(r.Switch(ctx, "main", repository.SwitchOptions{}))
	commit("door.mesh")
	orPanic(r.Switch(ctx, "lighting", repository.SwitchOptions{}))

	write("notes.txt")
	orPanic(r.PushStash(ctx, repository.StashOptions{}))
	rebased := orPanic(r.Rebase(ctx, repository.RebaseOptions{Upstream: "main"}))
	orPanic(r.CreateTag(ctx, "lit", repository.TagOptions{Message: "With lamps"}))
	fmt.Println("replayed:", rebased.Replayed, "tagged:", orPanic(r.Resolve(ctx, "lit")).Number)
	fmt.Println("back again:", orPanic(r.ApplyStash(ctx, "", true)).Files[0].Path)

	// The reflog has the tip from before the rebase.
	undone := orPanic(r.ResetBranch(ctx, "lighting@{1}", repository.ResetBranchOptions{}))
	fmt.Println("undone:", undone.New.Signature == rebased.Done.Old)
	// Output:
	// replayed: 1 tagged: 3
	// back again: notes.txt
	// undone: true
}

func orPanic[T any](value T, err error) T {
	if err != nil {
		log.Panic(err)
	}
	return value
}
