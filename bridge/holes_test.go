package bridge

import (
	"context"
	"errors"
	"path/filepath"
	"strings"
	"testing"

	"github.com/lorebridge/lorebridge/core/remote"
	"github.com/lorebridge/lorebridge/core/revision"
	"github.com/lorebridge/lorebridge/core/storage"
)

func TestHoleNamesItsRevisionAndPath(t *testing.T) {
	check := func(err error) {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
	}
	ctx := context.Background()
	r, err := Create(ctx, filepath.Join(t.TempDir(), "lore"), remote.NewRepository{}, Options{NoCache: true})
	check(err)
	defer func() { check(r.Close()) }()
	empty, err := revision.Load(ctx, r.remote, storage.Hash{})
	check(err)
	editor, err := empty.Edit(ctx, nil)
	check(err)
	dir, err := editor.Add(ctx, revision.Root, "keys", revision.Entry{Type: revision.Directory})
	check(err)
	_, err = editor.Add(ctx, dir, "gone.txt", revision.Entry{Type: revision.File, Size: 1, Address: storage.Address{Hash: storage.Hash{1}}})
	check(err)
	holed, err := editor.Commit(ctx, nil)
	check(err)

	var failure *RevisionError
	err = r.NewBuilder(nil).Build(ctx, holed.Signature)
	if !errors.As(err, &failure) || failure.Revision != holed.Signature || !errors.Is(err, storage.ErrNotFound) || !strings.Contains(err.Error(), "keys/gone.txt") {
		t.Errorf("building gave %v", err)
	}
}
