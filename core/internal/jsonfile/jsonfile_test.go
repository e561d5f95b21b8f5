package jsonfile

import (
	"errors"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"sync"
	"testing"

	"github.com/lorebridge/lorebridge/core/storage"
)

type counter struct{ N int }

func open(dir string) *File[counter] {
	return &File[counter]{Path: filepath.Join(dir, "new", "counter"), Magic: "test counter", Version: 2}
}

func check(t *testing.T, err error) {
	if t.Helper(); err != nil {
		t.Fatal(err)
	}
}

func increment(c *counter) error {
	c.N++
	return nil
}

func wantCount(t *testing.T, f *File[counter], want int) {
	t.Helper()
	got, err := f.Load(t.Context())
	if check(t, err); got.N != want {
		t.Fatalf("the count is %d, want %d", got.N, want)
	}
}

// settle reads the file as if it had been unchanged for long.
func settle(t *testing.T, f *File[counter], want int) {
	wantCount(t, f, want)
	f.last.Load().appeared = f.last.Load().appeared.Add(-settleTime)
	wantCount(t, f, want)
}

// changeUnseen sets the count to one digit, and leaves the file's status as it was.
func changeUnseen(t *testing.T, f *File[counter], from, to string) {
	status, err := os.Stat(f.Path)
	check(t, err)
	content, err := os.ReadFile(f.Path)
	check(t, err)
	check(t, os.WriteFile(f.Path, []byte(strings.Replace(string(content), ": "+from, ": "+to, 1)), 0o600))
	check(t, os.Chtimes(f.Path, status.ModTime(), status.ModTime()))
}

func TestLoadCreatesNothing(t *testing.T) {
	dir := t.TempDir()
	wantCount(t, open(dir), 0)
	if left, _ := os.ReadDir(dir); len(left) != 0 {
		t.Fatalf("reading left %v", left)
	}
}

func TestConcurrentUpdatesAreAllKept(t *testing.T) {
	dir := t.TempDir()
	var group sync.WaitGroup
	for range 16 {
		group.Go(func() {
			f := open(dir)
			updateErr := f.Update(t.Context(), increment)
			if got, err := f.Load(t.Context()); updateErr != nil || err != nil || got.N == 0 {
				t.Errorf("got %v, %v after an update that gave %v", got, err, updateErr)
			}
		})
	}
	group.Wait()
	wantCount(t, open(dir), 16)
}

func TestFailedChangeLeavesNoTrace(t *testing.T) {
	f, failure := open(t.TempDir()), errors.New("no")
	check(t, f.Update(t.Context(), increment))
	wantCount(t, f, 1)
	if err := f.Update(t.Context(), func(c *counter) error { c.N = 7; return failure }); !errors.Is(err, failure) {
		t.Fatalf("got %v", err)
	}
	wantCount(t, f, 1)
}

func TestChangeWithinOneClockTickIsSeen(t *testing.T) {
	f := open(t.TempDir())
	check(t, f.Update(t.Context(), increment))
	wantCount(t, f, 1)
	changeUnseen(t, f, "1", "5")
	wantCount(t, f, 5)
}

func TestSettledFileIsReadOnlyWhenItsStatusChanges(t *testing.T) {
	dir := t.TempDir()
	f := open(dir)
	check(t, f.Update(t.Context(), increment))
	settle(t, f, 1)
	changeUnseen(t, f, "1", "8")
	wantCount(t, f, 1)

	check(t, open(dir).Update(t.Context(), func(c *counter) error { c.N += 2; return nil }))
	settle(t, f, 10)
	check(t, os.Remove(f.Path))
	wantCount(t, f, 0)
}

func TestOnlyTheOwnerHasAccess(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("Windows has no modes")
	}
	f := open(t.TempDir())
	check(t, f.Update(t.Context(), increment))
	check(t, os.Chmod(f.Path, 0o644))
	check(t, f.Update(t.Context(), increment))
	for _, path := range []string{f.Path, f.lockPath(), filepath.Dir(f.Path)} {
		status, err := os.Stat(path)
		if check(t, err); status.Mode().Perm()&0o077 != 0 {
			t.Errorf("%s has the mode %v", path, status.Mode())
		}
	}
}

func TestUnreadableFileIsNeitherUsedNorReplaced(t *testing.T) {
	for content, want := range map[string]string{
		"":                            "is damaged",
		"other 1\n{}":                 "is damaged",
		"test counter 0\n{}":          "is damaged",
		"test counter 2\n":            "is damaged",
		"test counter 2\n{\"N\": 1":   "is damaged",
		"test counter 3\nanything at": "has format 3",
	} {
		f := open(t.TempDir())
		check(t, f.Update(t.Context(), increment))
		wantCount(t, f, 1)
		check(t, os.WriteFile(f.Path, []byte(content), 0o600))
		_, loadErr := f.Load(t.Context())
		for _, err := range []error{loadErr, f.Update(t.Context(), increment)} {
			if err == nil || !strings.Contains(err.Error(), f.Path+" "+want) || errors.Is(err, storage.ErrUnsupported) == (want == "is damaged") {
				t.Errorf("%q: got %v, want %q", content, err, want)
			}
		}
		if after, _ := os.ReadFile(f.Path); string(after) != content {
			t.Errorf("%q became %q", content, after)
		}
	}
}
