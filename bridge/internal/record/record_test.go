package record

import (
	"bytes"
	"errors"
	"path/filepath"
	"reflect"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/lorebridge/lorebridge/bridge/git"
	"github.com/lorebridge/lorebridge/core/connect"
	"github.com/lorebridge/lorebridge/core/metadata"
	"github.com/lorebridge/lorebridge/core/remote"
	"github.com/lorebridge/lorebridge/core/revision"
	"github.com/lorebridge/lorebridge/core/storage"
)

var (
	place   = Place{Parents: [2]storage.Hash{{1}, {2}}, Tree: storage.Hash{3}}
	shown   = Standard(storage.ID{4}, 5, "Message", "Author", "Committer")
	example = Record{
		Kind: Commit, ID: git.SHA1.Sum(git.Commit, nil), Tree: git.SHA1.EmptyTree(), Parents: 300,
		Layouts: storage.Hash{6}, patch: []byte("patch"), storedPatch: storage.Hash{7},
	}
)

func read(m metadata.Metadata, at Place) (Record, error) {
	return Read(&revision.Revision{Parents: at.Parents, TreeHash: at.Tree}, m, git.SHA1)
}

func newStore(t *testing.T) storage.Immutable {
	store, err := connect.Create(t.Context(), filepath.Join(t.TempDir(), "lore"), remote.NewRepository{})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = store.Close() })
	return store
}

func TestSealIgnoresOtherKeysAndTheirOrder(t *testing.T) {
	m := example.Seal(shown, place).With(metadata.ID(revision.KeyBranch, storage.ID{9}), metadata.Text("reviewed-by", "Cy"))
	slices.Reverse(m)
	if got, err := read(m, place); err != nil || !reflect.DeepEqual(got, example) {
		t.Errorf("read %+v, %v", got, err)
	}
}

func TestCopiedOrChangedRecordIsNative(t *testing.T) {
	sealed := example.Seal(shown, place)
	expectNative := func(what string, m metadata.Metadata, at Place) {
		if got, err := read(m, at); err != nil || !reflect.DeepEqual(got, Record{}) {
			t.Errorf("with another %s: read %+v, %v", what, got, err)
		}
	}
	expectNative("first parent", sealed, Place{[2]storage.Hash{{9}, {2}}, place.Tree})
	expectNative("second parent", sealed, Place{[2]storage.Hash{{1}}, place.Tree})
	expectNative("tree", sealed, Place{place.Parents, storage.Hash{9}})
	for _, key := range []string{"message", "timestamp", "created-by", "committed-by", "git-patch", "git-layouts", "git-record"} {
		for length := range len(sealed.Bytes(key)) {
			expectNative(key, sealed.With(metadata.Bytes(key, sealed.Bytes(key)[:length])), place)
		}
	}
}

func TestSealedButUnreadableRecords(t *testing.T) {
	body := example.Seal(shown, place).Bytes(keyRecord)[sealSize:]
	longIDs := Record{Kind: Commit, ID: git.SHA256.EmptyTree(), Tree: git.SHA256.EmptyTree()}
	for what, c := range map[string]struct {
		body []byte
		want error
	}{
		"later version": {slices.Concat([]byte{Version + 1}, body[1:]), storage.ErrUnsupported},
		"native kind":   {slices.Concat([]byte{Version, 0}, body[2:]), storage.ErrCorrupt},
		"unknown kind":  {slices.Concat([]byte{Version, 6}, body[2:]), storage.ErrCorrupt},
		"cut short":     {body[:44], storage.ErrCorrupt},
		"other format":  {longIDs.Seal(shown, place).Bytes(keyRecord)[sealSize:], storage.ErrCorrupt},
	} {
		m := shown.With(metadata.Bytes(keyRecord, slices.Concat(seal(shown, place, c.body), c.body)))
		if _, err := read(m, place); !errors.Is(err, c.want) {
			t.Errorf("%s: %v, want %v", what, err, c.want)
		}
	}
}

func TestPatchRestoresTheCommit(t *testing.T) {
	store, predicted := newStore(t), Predict(example.Tree, nil, shown)
	for _, extra := range []int{0, 1, maxInlinePatch, 2 * metadata.MaxSize} {
		body, r := slices.Concat(predicted, bytes.Repeat([]byte("x"), extra)), Record{Kind: Commit, ID: example.ID, Tree: example.Tree}
		if err := r.SetPatch(t.Context(), store, predicted, body); err != nil {
			t.Fatal(err)
		}
		m := r.Seal(shown, place)
		if m.Has(keyPatch) != (extra >= maxInlinePatch) {
			t.Errorf("the patch for %d more bytes is in the wrong place", extra)
		}
		r, _ = read(m, place)
		if got, err := r.Restore(t.Context(), store, predicted); err != nil || !bytes.Equal(got, body) {
			t.Errorf("with %d more bytes: restored %d of %d, %v", extra, len(got), len(body), err)
		}
		if _, err := r.Restore(t.Context(), store, predicted[1:]); extra > 0 && !errors.Is(err, storage.ErrCorrupt) {
			t.Errorf("a patch on the wrong base gave %v", err)
		}
	}
}

func TestLayoutsComeBack(t *testing.T) {
	store, ctx := newStore(t), t.Context()
	rapid.Check(t, func(t *rapid.T) {
		layouts := Layouts(rapid.MapOfN(rapid.String(), rapid.SliceOfN(rapid.Make[Slot](), 1, 4), 0, 4).Draw(t, "layouts"))
		hash, err := layouts.Store(ctx, store, storage.Hash{})
		if err != nil || hash.IsZero() != (len(layouts) == 0) {
			t.Fatalf("stored as %s, %v", hash, err)
		}
		if got, err := LoadLayouts(ctx, store, hash); err != nil || !reflect.DeepEqual(got, layouts) {
			t.Fatalf("loaded %q, %v", got, err)
		}
	})
}

func TestLayoutsFormat(t *testing.T) {
	const stored = "\x00\x0b\x06040000\x01d\x01D" + "\x01D\x09\x03644\x01f\x02ff"
	store := newStore(t)
	hash, err := Layouts{"D": {{"644", "f", "ff"}}, "": {{"040000", "d", "D"}}}.Store(t.Context(), store, storage.Hash{})
	if err != nil || hash != storage.Sum([]byte(stored)) {
		t.Errorf("stored as %s, %v", hash, err)
	}
	if hash, err = storage.WriteBytes(t.Context(), store, []byte(stored[:len(stored)-1]), storage.WriteOptions{}); err != nil {
		t.Fatal(err)
	}
	if _, err := LoadLayouts(t.Context(), store, hash); !errors.Is(err, storage.ErrCorrupt) {
		t.Errorf("cut layouts gave %v", err)
	}
}
