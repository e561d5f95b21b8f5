package repository_test

import (
	"bytes"
	"context"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/lorebridge/lorebridge/core/disk"
	"github.com/lorebridge/lorebridge/core/internal/expect"
	"github.com/lorebridge/lorebridge/core/metadata"
	"github.com/lorebridge/lorebridge/core/repository"
	"github.com/lorebridge/lorebridge/core/storage"
)

func TestReadingDoesNotWaitForAWriter(t *testing.T) {
	u := initTree(t, "")
	u.commit("file", "one\n")
	u.write("file", "two\n")
	defer expect.Value(disk.Lock(t.Context(), u.abs(".lore/store/write.lock")))(t)()
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	defer cancel()

	expect.Equal(t, "differences", len(expect.Value(u.Diff(ctx, repository.DiffOptions{}))(t).Differences), 1)
	expect.Equal(t, "lines", len(expect.Value(u.Blame(ctx, "file", repository.BlameOptions{}))(t)), 1)
	expect.Equal(t, "faults", expect.Value(u.Verify(ctx, repository.VerifyOptions{}))(t).Faults, nil)
	_, entries, err := u.History(ctx, repository.HistoryOptions{BothParents: true})
	expect.OK(t, err)
	for entry, err := range entries {
		expect.OK(t, err)
		expect.Equal(t, "number", entry.Number, 1)
	}
}

func TestAFilesPastCostsItsOwnChanges(t *testing.T) {
	a := initTree(t, filepath.Join(t.TempDir(), "game.lore"))
	var unrelated []storage.Hash
	for _, text := range []string{"one\n", "one\ntwo\n"} {
		a.commit("file", text)
		for i := range 4 {
			if made := a.commit("other", fmt.Sprint(text, i)); i < 3 {
				unrelated = append(unrelated, made.Signature)
			}
		}
	}
	a.push()
	b := a.clone()
	var changed []uint64
	for change, err := range b.FileHistory(t.Context(), "file", repository.FileHistoryOptions{}) {
		expect.OK(t, err)
		changed = append(changed, change.Number)
	}
	expect.Equal(t, "history", changed, []uint64{6, 1})
	lines := expect.Value(b.Blame(t.Context(), "file", repository.BlameOptions{}))(t)
	expect.Equal(t, "origins", []uint64{lines[0].Origin.Number, lines[1].Origin.Number}, []uint64{1, 6})
	for _, signature := range unrelated {
		expect.Is(t, storage.Require(t.Context(), b.Store(), storage.Address{Hash: signature}), storage.ErrNotFound)
	}
}

func TestMetadataHasALimit(t *testing.T) {
	u, long := initTree(t, ""), strings.Repeat("x", metadata.MaxSize/2)
	u.commit("file", "text")
	for _, of := range []repository.Subject{{Kind: repository.OfRepository}, {Kind: repository.OfBranch}, {Kind: repository.OfRevision}, {Kind: repository.OfFile, Name: "file"}} {
		expect.OK(t, u.SetMetadata(t.Context(), of, repository.MetadataValue{Entry: metadata.Text("one", long)}))
		expect.Is(t, u.SetMetadata(t.Context(), of, repository.MetadataValue{Entry: metadata.Text("two", long)}), repository.ErrTooLarge)
		expect.OK(t, u.SetMetadata(t.Context(), of, repository.MetadataValue{Entry: metadata.Entry{Key: "apart"}, Content: strings.NewReader(long + long + long)}))
		expect.Equal(t, "the refused key", expect.Value(u.Metadata(t.Context(), of))(t).Has("two"), false)
	}
	u.commit()
}

// spoil changes a byte of some content, which must not compress, wherever it is stored below a directory.
func spoil(t *testing.T, dir, content string) {
	expect.OK(t, filepath.WalkDir(dir, func(path string, entry fs.DirEntry, err error) error {
		if err != nil || entry.IsDir() {
			return err
		}
		data := expect.Value(os.ReadFile(path))(t)
		at := bytes.Index(data, []byte(content[len(content)-64:]))
		if at < 0 {
			return nil
		}
		data[at] ^= 0xff
		expect.OK(t, os.Remove(path))
		return os.WriteFile(path, data, 0o666)
	}))
}

func faults(t *testing.T, dir, path string) (found []string) {
	r := expect.Value(repository.Open(t.Context(), dir, repository.Options{}))(t)
	defer func() { expect.OK(t, r.Close()) }()
	for _, fault := range expect.Value(r.Verify(t.Context(), repository.VerifyOptions{Path: path}))(t).Faults {
		found = append(found, fmt.Sprintf("%q, remote %t", fault.Path, fault.OnRemote))
	}
	return found
}

func TestVerifyNamesDamageHere(t *testing.T) {
	a, dir := initTree(t, filepath.Join(t.TempDir(), "game.lore")), t.TempDir()
	pushed, large, replaced := noise("pushed", 1000), noise("large", 600_000), noise("replaced", 1000)
	a.commit("pushed", pushed, "sound/file", "text")
	a.push()
	r, _, err := repository.Clone(t.Context(), a.Config().Remote, dir, repository.CloneOptions{}, repository.Options{})
	expect.OK(t, err)
	b := user{r, t}
	b.commit("large", large, "edited", replaced)
	b.commit("edited", "again")
	expect.OK(t, b.Close())
	expect.Equal(t, "faults", faults(t, dir, ""), nil)

	for _, content := range []string{pushed, large, replaced} {
		spoil(t, filepath.Join(dir, ".lore"), content)
	}
	expect.Equal(t, "faults", faults(t, dir, ""), []string{`"large", remote false`, `"pushed", remote false`, `"", remote false`})
	expect.Equal(t, "faults below a path", faults(t, dir, "sound"), nil)
}

func TestVerifyNamesWhatTheRemoteLost(t *testing.T) {
	location, backup, dir := filepath.Join(t.TempDir(), "game.lore"), filepath.Join(t.TempDir(), "backup"), t.TempDir()
	u := user{expect.Value(repository.Init(t.Context(), dir, repository.InitOptions{Remote: location}, repository.Options{}))(t), t}
	u.commit("kept", "old")
	u.push()
	expect.OK(t, os.CopyFS(backup, os.DirFS(location)))
	u.commit("lost", "new")
	u.push()
	expect.OK(t, u.Close())
	expect.OK(t, os.RemoveAll(filepath.Join(location, "packs")))
	expect.OK(t, os.Rename(filepath.Join(backup, "packs"), filepath.Join(location, "packs")))
	expect.Equal(t, "found", strings.Contains(fmt.Sprint(faults(t, dir, "")), `"lost", remote true`), true)
}

func TestAHiddenTipMayStandForAnAncestorOfItsOtherParent(t *testing.T) {
	u := initTree(t, "")
	first, second, tip := u.commit("file", "1"), u.commit("file", "2"), u.commit("file", "3")
	_, entries, err := u.History(t.Context(), repository.HistoryOptions{BothParents: true, StandsFor: func(record repository.Record) []storage.Hash {
		return map[storage.Hash][]storage.Hash{tip.Signature: {second.Signature, first.Signature}}[record.Signature]
	}})
	expect.OK(t, err)
	var numbers []uint64
	for entry, err := range entries {
		expect.OK(t, err)
		numbers = append(numbers, entry.Number)
	}
	expect.Equal(t, "numbers", numbers, []uint64{2, 1})
}
