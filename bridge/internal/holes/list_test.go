package holes

import (
	"errors"
	"path/filepath"
	"reflect"
	"strings"
	"testing"

	"github.com/lorebridge/lorebridge/core/connect"
	"github.com/lorebridge/lorebridge/core/remote"
	"github.com/lorebridge/lorebridge/core/storage"
)

func TestStoredForm(t *testing.T) {
	store, err := connect.Create(t.Context(), filepath.Join(t.TempDir(), "lore"), remote.NewRepository{})
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = store.Close() }()
	load := func(data string) (List, error) {
		hash, err := storage.WriteBytes(t.Context(), store, []byte(data), storage.WriteOptions{})
		if err != nil {
			t.Fatal(err)
		}
		return Load(t.Context(), store, storage.Address{Hash: hash})
	}
	var list List
	list.Add(storage.Address{Hash: storage.Hash{2}}, Hole{300, true}, 9)
	list.Add(storage.Address{Hash: storage.Hash{1}}, Hole{Size: 5}, 7)
	list.Add(storage.Address{Hash: storage.Hash{1}}, Hole{5, true}, 8)
	zeros := strings.Repeat("\x00", 47)
	stored := "LBHOLES\x01\x07" + "\x01" + zeros + "\x05\x00" + "\x02" + zeros + "\xac\x02\x01"
	if loaded, err := load(stored); string(list.Encode()) != stored || err != nil || !reflect.DeepEqual(loaded, list) {
		t.Errorf("stored as %q, and read as %v, %v", list.Encode(), loaded, err)
	}
	for data, want := range map[string]error{stored[:len(stored)-1]: storage.ErrCorrupt, "other": storage.ErrCorrupt, "LBHOLES\x02": storage.ErrUnsupported} {
		if _, err := load(data); !errors.Is(err, want) {
			t.Errorf("%q gave %v", data, err)
		}
	}
}
