package statcache

import (
	"io/fs"
	"os"
	"path/filepath"
	"strconv"
	"testing"
	"time"

	"github.com/lorebridge/lorebridge/core/internal/expect"
	"github.com/lorebridge/lorebridge/core/storage"
)

type status struct {
	fs.FileInfo
	size     int64
	modified time.Time
}

func (s status) Size() int64        { return s.size }
func (s status) ModTime() time.Time { return s.modified }
func (status) Sys() any             { return nil }

var old, content = status{size: 3, modified: time.Now().Add(-time.Hour)}, storage.Hash{1}

func TestOnlyTheSameStatusIsTrusted(t *testing.T) {
	path, recent := filepath.Join(t.TempDir(), "stats"), status{size: 3, modified: time.Now().Add(time.Minute)}
	expect.OK(t, os.WriteFile(path, []byte("damaged"), 0o666))
	c := New(path)
	c.Add("old", old, content)
	c.Add("recent", recent, content)
	c.Save(false)

	c = New(path)
	expect.Equal(t, "the same", c.Holds("old", old, content), true)
	expect.Equal(t, "another path", c.Holds("other", old, content), false)
	expect.Equal(t, "other content", c.Holds("old", old, storage.Hash{2}), false)
	expect.Equal(t, "another size", c.Holds("old", status{size: 4, modified: old.modified}, content), false)
	expect.Equal(t, "another time", c.Holds("old", status{size: 3, modified: old.modified.Add(1)}, content), false)
	expect.Equal(t, "a file that can still change unseen", c.Holds("recent", recent, content), false)
}

func TestOnlyAFullScanDropsEntries(t *testing.T) {
	path := filepath.Join(t.TempDir(), "stats")
	c := New(path)
	for i := range 1000 {
		c.Add(strconv.Itoa(i), old, content)
	}
	c.Save(false)
	for _, sawAll := range []bool{false, true} {
		c = New(path)
		expect.Equal(t, "the entry in use", c.Holds("0", old, content), true)
		c.Save(sawAll)
		expect.Equal(t, "another", New(path).Holds("1", old, content), !sawAll)
	}
	expect.Equal(t, "the entry in use", New(path).Holds("0", old, content), true)
}
