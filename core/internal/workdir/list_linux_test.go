package workdir

import (
	"os"
	"os/signal"
	"path/filepath"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"github.com/lorebridge/lorebridge/core/internal/expect"
	"github.com/lorebridge/lorebridge/core/internal/statcache"
	"github.com/lorebridge/lorebridge/core/internal/storetest"
	"github.com/lorebridge/lorebridge/core/internal/treetest"
)

func TestRememberedListingHidesNoChange(t *testing.T) {
	defer func(usual time.Duration) { settleTime = usual }(settleTime)
	settleTime = 20 * time.Millisecond
	root, stats, store := t.TempDir(), filepath.Join(t.TempDir(), "stats"), storetest.NewMemory()
	expect.OK(t, os.Mkdir(filepath.Join(root, "dir"), 0o777))
	put := func(name string) { expect.OK(t, os.WriteFile(filepath.Join(root, "dir", name), []byte("text"), 0o666)) }
	scan := func(files treetest.Files) (paths []string) {
		time.Sleep(2 * settleTime)
		d := &Dir{Root: root, Stats: statcache.New(stats), Store: store}
		defer d.Stats.Save(true)
		tree := expect.Value(treetest.Commit(t, store, files).Tree(t.Context()))(t)
		for _, found := range expect.Value(d.Differences(t.Context(), Scan{Tree: tree}))(t) {
			paths = append(paths, found.Path)
		}
		return paths
	}
	one, two := treetest.Files{"dir/a": "text"}, treetest.Files{"dir/a": "text", "dir/b": "text"}
	put("a")
	expect.Equal(t, "at first", scan(one), nil)
	expect.Equal(t, "again", scan(one), nil)
	expect.Equal(t, "against a tree with more", scan(two), []string{"dir/b"})
	put("b")
	expect.Equal(t, "with a new file", scan(one), []string{"dir/b"})
	expect.Equal(t, "with it again", scan(one), []string{"dir/b"})
	expect.Equal(t, "once it is in the tree", scan(two), nil)
	expect.Equal(t, "against a tree with less", scan(one), []string{"dir/b"})
	expect.OK(t, os.WriteFile(filepath.Join(root, "dir", "a"), []byte("edit"), 0o666))
	expect.Equal(t, "with an edit in place", scan(two), []string{"dir/a"})
}

func TestOpeningWaitsForALease(t *testing.T) {
	d := &Dir{Root: t.TempDir()}
	holder := expect.Value(os.Create(d.Abs("file")))(t)
	broken := make(chan os.Signal, 1)
	signal.Notify(broken, unix.SIGIO)
	defer signal.Stop(broken)
	if _, err := unix.FcntlInt(holder.Fd(), unix.F_SETLEASE, unix.F_WRLCK); err != nil {
		t.Skip("this file system has no leases:", err)
	}
	go func() {
		<-broken
		_ = holder.Close()
	}()
	expect.OK(t, expect.Value(d.open("file"))(t).Close())
}
