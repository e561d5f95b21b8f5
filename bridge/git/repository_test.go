package git

import (
	"context"
	"errors"
	"os"
	"path/filepath"
	"slices"
	"testing"
)

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func newRepository(t *testing.T, format Format) *Repository {
	t.Setenv("GIT_CONFIG_GLOBAL", os.DevNull)
	t.Setenv("GIT_CONFIG_NOSYSTEM", "1")
	r, err := Init(t.Context(), t.TempDir(), format)
	check(t, err)
	return r
}

func TestInitFinishesWhatAKillLeft(t *testing.T) {
	dir := t.TempDir()
	check(t, os.WriteFile(filepath.Join(dir, "config"), nil, 0o666))
	check(t, os.MkdirAll(filepath.Join(dir, "refs", "heads"), 0o777))
	if CanInit(dir) {
		t.Error("a user's files passed for leftovers")
	}
	unfinished := filepath.Join(dir, unfinishedPrefix+"1")
	check(t, os.Mkdir(unfinished, 0o777))
	check(t, os.WriteFile(filepath.Join(unfinished, "tA1b2C3"), nil, 0o666))
	if !CanInit(dir) {
		t.Error("leftovers passed for a user's files")
	}
	r, err := Init(t.Context(), dir, SHA256)
	if check(t, err); r.Format != SHA256 || !r.Bare {
		t.Errorf("the repository has format %s; bare is %t", r.Format, r.Bare)
	}
	if entries, _ := os.ReadDir(dir); slices.ContainsFunc(entries, isUnfinished) {
		t.Errorf("the repository holds %v", entries)
	}
}

func TestUpdateRefsIsAllOrNothing(t *testing.T) {
	r := newRepository(t, SHA1)
	id := SHA1.EmptyTree()
	check(t, r.UpdateRefs(t.Context(), []RefChange{{Name: "refs/tags/taken", New: id}}))
	if r.UpdateRefs(t.Context(), []RefChange{{Name: "refs/tags/free", New: id}, {Name: "refs/tags/taken", New: id}}) == nil {
		t.Error("a ref that exists was created")
	}
	refs, err := r.Refs(t.Context())
	if check(t, err); len(refs) != 1 {
		t.Errorf("the refs are %v", refs)
	}
}

func TestCancellingIsNotDamage(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	reader := newRepository(t, SHA1).OpenReader(ctx)
	defer reader.Close()
	var err error
	for cancel(); err == nil; {
		_, _, err = reader.Read(SHA1.EmptyTree())
	}
	if !errors.Is(err, context.Canceled) || errors.Is(err, ErrDamaged) {
		t.Errorf("got %v", err)
	}
}

func TestRedact(t *testing.T) {
	got := Redact("https://ada:p@ss@one.invalid/a@b and ssh://git@two.invalid/c, ada@example.com")
	if want := "https://one.invalid/a@b and ssh://two.invalid/c, ada@example.com"; got != want {
		t.Errorf("got %q, want %q", got, want)
	}
}
