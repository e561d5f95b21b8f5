package packcache_test

import (
	"context"
	"errors"
	"io"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"github.com/lorebridge/lorebridge/core/storage"
	"github.com/lorebridge/lorebridge/remote-helper/internal/packcache"
)

const unit = 8192

type fixture struct {
	*packcache.Cache
	t   *testing.T
	dir string
}

func newFixture(t *testing.T, limit int64) fixture {
	dir := filepath.Join(t.TempDir(), "packs")
	cache, err := packcache.New(t.Context(), dir, limit)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(cache.Wait)
	return fixture{cache, t, dir}
}

func key(name byte) packcache.Key { return packcache.Key{Request: storage.Hash{name}} }

func (f fixture) get(key packcache.Key, build packcache.Build) *packcache.Answer {
	f.t.Helper()
	answer, err := f.Get(key, build)
	if err != nil {
		f.t.Fatal(err)
	}
	return answer
}

func read(answer *packcache.Answer) (string, error) {
	defer answer.Close()
	var got strings.Builder
	_, err := answer.Send(context.Background(), &got)
	return got.String(), err
}

// want asks for an answer of some units, and requires a hit or a miss.
func (f fixture) want(hit bool, key packcache.Key, units int) {
	f.t.Helper()
	content := strings.Repeat(string(rune(key.Request[0])), units*unit)
	answer := f.get(key, func(_ context.Context, out io.Writer) error {
		_, err := io.WriteString(out, content)
		return err
	})
	if got, err := read(answer); got != content || err != nil || answer.Hit != hit {
		f.t.Fatalf("%c: %d bytes, %v, hit: %v", key.Request[0], len(got), err, answer.Hit)
	}
}

func (f fixture) wantFiles(count int) (paths []string) {
	f.t.Helper()
	if paths, _ = filepath.Glob(filepath.Join(f.dir, "*")); len(paths) != count {
		f.t.Fatalf("there are %d files, want %d", len(paths), count)
	}
	return paths
}

func TestTheLeastRecentlyUsedGoesFirst(t *testing.T) {
	f := newFixture(t, 2*unit)
	f.want(false, key('a'), 1)
	f.want(false, key('b'), 1)
	f.want(true, key('a'), 1)
	f.want(false, key('c'), 1)
	f.wantFiles(2)
	f.want(true, key('a'), 1)
	f.want(false, key('b'), 1)

	// An answer that cannot fit is sent, and displaces nothing.
	f.want(false, key('z'), 3)
	f.wantFiles(2)
	f.want(true, key('a'), 1)
	f.want(true, key('b'), 1)
}

func TestRepositoriesShareNothing(t *testing.T) {
	f, other := newFixture(t, 9*unit), key('a')
	other.Repository = storage.ID{1}
	f.want(false, key('a'), 1)
	f.want(false, other, 2)
	f.Forget(other.Repository)
	f.wantFiles(1)
	f.want(true, key('a'), 1)
	f.want(false, other, 2)
}

func TestAChangedFileIsBuiltAgain(t *testing.T) {
	f := newFixture(t, unit)
	f.want(false, key('a'), 1)
	for _, spoil := range []func() error{
		func() error { return os.Truncate(f.wantFiles(1)[0], 1) },
		func() error { return os.RemoveAll(f.dir) },
	} {
		if err := spoil(); err != nil {
			t.Fatal(err)
		}
		f.want(false, key('a'), 1)
		f.want(true, key('a'), 1)
	}
}

func TestNoReaderHoldsUpAnother(t *testing.T) {
	f, begun, resume := newFixture(t, unit), make(chan struct{}), make(chan struct{})
	first := f.get(key('a'), func(ctx context.Context, out io.Writer) error {
		_, _ = io.WriteString(out, "start")
		close(begun)
		<-resume
		_, err := io.WriteString(out, " and end")
		return errors.Join(err, ctx.Err())
	})
	<-begun
	first.Close()
	stalled := f.get(key('a'), nil)
	var readers sync.WaitGroup
	for range 20 {
		answer := f.get(key('a'), nil)
		readers.Go(func() {
			if got, err := read(answer); got != "start and end" || err != nil || !answer.Hit {
				t.Errorf("%q, %v, hit: %v", got, err, answer.Hit)
			}
		})
	}
	close(resume)
	readers.Wait()

	// Eviction takes nothing from a reader.
	f.want(false, key('b'), 1)
	if got, err := read(stalled); got != "start and end" || err != nil {
		t.Errorf("%q, %v", got, err)
	}
	f.wantFiles(1)
}

func TestAFailureIsPassedOnAndNotKept(t *testing.T) {
	f, failure := newFixture(t, unit), errors.New("failed")
	got, err := read(f.get(key('a'), func(_ context.Context, out io.Writer) error {
		_, _ = io.WriteString(out, "half")
		return failure
	}))
	if got != "half" || !errors.Is(err, failure) {
		t.Errorf("%q, %v", got, err)
	}
	f.wantFiles(0)
	f.want(false, key('a'), 1)
}

func TestABuildThatServesNobodyStops(t *testing.T) {
	f := newFixture(t, unit)
	f.get(key('a'), func(_ context.Context, out io.Writer) (err error) {
		for err == nil {
			_, err = out.Write(make([]byte, unit))
		}
		return err
	}).Close()
	f.Wait()
	f.wantFiles(0)
}
