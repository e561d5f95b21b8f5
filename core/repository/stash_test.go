package repository_test

import (
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"testing"

	"github.com/lorebridge/lorebridge/core/internal/expect"
	"github.com/lorebridge/lorebridge/core/repository"
)

// meddle makes a few random edits, of every kind, to a few paths.
func (u user) meddle(random *rand.Rand) {
	pick := func() string { return []string{"a", "b", "a/x", "a/y", "b/x", "c/d/e"}[random.IntN(6)] }
	for range 5 {
		path := pick()
		for dir := filepath.Dir(path); dir != "."; dir = filepath.Dir(dir) {
			if info, err := os.Lstat(u.abs(dir)); err == nil && !info.IsDir() {
				expect.OK(u.t, os.Remove(u.abs(dir)))
			}
		}
		switch random.IntN(6) {
		case 0:
			expect.OK(u.t, os.RemoveAll(u.abs(path)))
		case 1:
			u.write(path, "->nowhere")
		case 2:
			_ = os.Rename(u.abs(path), u.abs(pick())) // Not every pair can be.
		case 3:
			_, _ = u.Stage(u.t.Context(), []string{path}, repository.StageOptions{}) // It may not exist.
		default:
			u.write(path, fmt.Sprintln(random.Int()))
		}
	}
}

func TestStashRestoresAnyEdits(t *testing.T) {
	a, ctx, random := initTree(t, ""), t.Context(), rand.New(rand.NewPCG(1, 2))
	for round := range 40 {
		a.commit("round", fmt.Sprintln(round))
		committed := a.files()
		a.meddle(random)
		edited, changes := a.files(), a.changes()
		if expect.Value(a.PushStash(ctx, repository.StashOptions{}))(t) == nil {
			expect.Equal(t, "changes", changes, nil)
			continue
		}
		expect.Equal(t, "files", a.files(), committed)
		expect.Equal(t, "changes", a.changes(), nil)
		if round%2 == 1 { // The stash then has to be merged.
			edited["round"] = "moved on\n"
			a.commit("round", edited["round"])
		}
		expect.Value(a.ApplyStash(ctx, "", true))(t)
		expect.Equal(t, "files", a.files(), edited)
		expect.Equal(t, "changes", a.changes(), changes)
	}
}

func TestInterruptedStashHasBeenSaved(t *testing.T) {
	a, ctx := initTree(t, ""), t.Context()
	a.commit("one", "base\n", "two", "base\n")
	a.write("one", "edited\n", "two", "edited\n")
	expect.Is(t, expect.Err(a.sabotaged("two").PushStash(ctx, repository.StashOptions{})), repository.ErrIncomplete)
	expect.OK(t, os.RemoveAll(a.abs("two")))
	expect.Value(a.ApplyStash(ctx, "", true))(t)
	expect.Equal(t, "files", a.files(), map[string]string{"one": "edited\n", "two": "edited\n"})
}
