package idmap

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/lorebridge/lorebridge/bridge/git"
	"github.com/lorebridge/lorebridge/core/storage"
)

var signature = storage.Hash{1}

func commit(format git.Format, n int) git.ID { return format.Sum(git.Commit, []byte{byte(n)}) }

// lookUp asks a Map of its own, as another process would.
func lookUp(t *testing.T, dir string, id git.ID) storage.Hash {
	m := New(dir)
	defer m.Release()
	return m.Revision(t.Context(), id)
}

func TestNativeIsSavedAtOnce(t *testing.T) {
	for _, format := range []git.Format{git.SHA1, git.SHA256} {
		dir, id := filepath.Join(t.TempDir(), "ids"), commit(format, 0)
		m := New(dir)
		m.Add(id, signature)
		m.AddDerived(signature, id, format.EmptyTree(), storage.Hash{3})
		m.Save(t.Context())

		m = New(dir)
		if got, tree, forms := m.Derived(t.Context(), signature); forms != (storage.Hash{3}) || got != id || tree != format.EmptyTree() || m.Revision(t.Context(), id) != signature {
			t.Errorf("%s: found %s with tree %s", format, got, tree)
		}
		if got, tree, _ := m.Derived(t.Context(), storage.Hash{2}); !got.IsZero() || !tree.IsZero() {
			t.Errorf("%s: an unknown revision has %s with tree %s", format, got, tree)
		}
		m.Release()
	}
}

func TestCommitsAreSavedOnceThereAreEnough(t *testing.T) {
	dir, first := filepath.Join(t.TempDir(), "ids"), commit(git.SHA1, 1)
	m := New(dir)
	for n := 1; n <= worthSaving; n++ {
		m.Add(commit(git.SHA1, n), signature)
		m.Save(t.Context())
		if saved := lookUp(t, dir, first) == signature; saved != (n == worthSaving) {
			t.Fatalf("after %d commits: saved is %v", n, saved)
		}
	}
}

func TestMapWithNoDirectoryStillRemembers(t *testing.T) {
	m, id := New(""), commit(git.SHA1, 0)
	m.Add(id, signature)
	m.AddDerived(signature, id, id, storage.Hash{})
	if m.Save(t.Context()); m.Revision(t.Context(), id) != signature {
		t.Error("the entry is gone")
	}
}

func TestDamagedMapIsStartedAfresh(t *testing.T) {
	dir, id := filepath.Join(t.TempDir(), "ids"), commit(git.SHA1, 0)
	save := func() {
		m := New(dir)
		m.Add(id, signature)
		m.AddDerived(signature, id, id, storage.Hash{})
		m.Save(t.Context())
	}
	save()
	manifests, _ := filepath.Glob(filepath.Join(dir, "MANIFEST-*"))
	for _, manifest := range manifests {
		if err := os.Remove(manifest); err != nil {
			t.Fatal(err)
		}
	}
	if got := lookUp(t, dir, id); !got.IsZero() {
		t.Errorf("the damaged map gave %s", got)
	}
	if save(); lookUp(t, dir, id) != signature {
		t.Error("the map did not recover")
	}
}
