package repository_test

import (
	"context"
	"fmt"
	"log"
	"os"
	"path/filepath"

	"github.com/lorebridge/lorebridge/core/repository"
)

// poem returns a working tree with two revisions of one file and an edit, and a way to remove it.
func poem(ctx context.Context) (r *repository.Repository, remove func()) {
	dir, err := os.MkdirTemp("", "example-")
	if err != nil {
		log.Fatal(err)
	}
	if r, err = repository.Init(ctx, dir, repository.InitOptions{}, repository.Options{}); err != nil {
		log.Fatal(err)
	}
	for _, version := range [][2]string{{"roses\n", "Begin"}, {"roses\nviolets\n", "Go on"}, {"roses\nviolets\nsugar\n"}} {
		err := os.WriteFile(filepath.Join(dir, "poem"), []byte(version[0]), 0o666)
		if err == nil {
			_, err = r.Stage(ctx, nil, repository.StageOptions{})
		}
		if message := version[1]; err == nil && message != "" {
			_, err = r.Commit(ctx, message, repository.CommitOptions{})
		}
		if err != nil {
			log.Fatal(err)
		}
	}
	return r, func() { _, _ = r.Close(), os.RemoveAll(dir) }
}

func ExampleRepository_History() {
	ctx := context.Background()
	r, remove := poem(ctx)
	defer remove()

	_, entries, err := r.History(ctx, repository.HistoryOptions{})
	if err != nil {
		panic(err)
	}
	for entry, err := range entries {
		if err != nil {
			panic(err)
		}
		fmt.Println(entry.Number, entry.Message())
	}
	// Output:
	// 2 Go on
	// 1 Begin
}

func ExampleRepository_Diff() {
	ctx := context.Background()
	r, remove := poem(ctx)
	defer remove()

	comparison, err := r.Diff(ctx, repository.DiffOptions{})
	if err != nil {
		panic(err)
	}
	for _, d := range comparison.Differences {
		if err := r.WritePatch(ctx, os.Stdout, d, repository.PatchOptions{Context: 1}); err != nil {
			panic(err)
		}
	}
	// Output:
	// diff --git a/poem b/poem
	// --- a/poem
	// +++ b/poem
	// @@ -2 +2,2 @@
	//  violets
	// +sugar
}

func ExampleRepository_Blame() {
	ctx := context.Background()
	r, remove := poem(ctx)
	defer remove()

	lines, err := r.Blame(ctx, "poem", repository.BlameOptions{Revision: "@2"})
	if err != nil {
		panic(err)
	}
	for _, line := range lines {
		fmt.Printf("%s: %s", line.Origin.Message(), line.Text)
	}
	// Output:
	// Begin: roses
	// Go on: violets
}
