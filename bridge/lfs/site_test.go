package lfs

import (
	"bytes"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/lorebridge/lorebridge/bridge/git"
	"github.com/lorebridge/lorebridge/fixtures/lfstest"
)

func init() { firstDelay = 2 * time.Millisecond }

// clone is a working tree whose user has no settings.
type clone struct {
	*testing.T
	dir string
}

func newClone(t *testing.T, settings ...string) clone {
	t.Setenv("GIT_CONFIG_GLOBAL", os.DevNull)
	t.Setenv("GIT_CONFIG_NOSYSTEM", "1")
	t.Setenv("GIT_TERMINAL_PROMPT", "0")
	t.Setenv("GIT_SSH_COMMAND", "false")
	c := clone{t, t.TempDir()}
	c.git("init", "--quiet", "--template=")
	for pair := range slices.Chunk(settings, 2) {
		c.git("config", "--add", pair[0], pair[1])
	}
	return c
}

func (c clone) check(err error) {
	if c.Helper(); err != nil {
		c.Fatal(err)
	}
}

func (c clone) git(args ...string) string {
	c.Helper()
	out, err := exec.Command("git", slices.Concat([]string{"-C", c.dir, "-c", "user.name=A", "-c", "user.email=a@example.com"}, args)...).CombinedOutput()
	if err != nil {
		c.Fatalf("git %q: %s", args, out)
	}
	return strings.TrimSpace(string(out))
}

func (c clone) put(name, text string) string {
	path := filepath.Join(c.dir, name)
	c.check(os.MkdirAll(filepath.Dir(path), 0o777))
	c.check(os.WriteFile(path, []byte(text), 0o777))
	return path
}

func (c clone) commit(name, text string) git.ID {
	c.put(name, text)
	c.git("add", name)
	c.git("commit", "--quiet", "--message=Change")
	id, err := git.ParseID(c.git("rev-parse", "HEAD"))
	c.check(err)
	return id
}

func (c clone) store(p Pointer, content []byte) {
	c.put(Store(".git/lfs").Path(p.OID), string(content))
}

func (c clone) open() *git.Repository {
	r, err := git.Open(c.Context(), c.dir)
	c.check(err)
	return r
}

func (c clone) site(location string) *Site {
	site, err := Locate(c.Context(), c.open(), location)
	c.check(err)
	c.Cleanup(func() { c.check(site.Close()) })
	return site
}

func (c clone) read(site *Site, p Pointer) ([]byte, error) {
	content, err := site.Open(c.Context(), p)
	if err != nil {
		return nil, err
	}
	defer func() { c.check(content.Close()) }()
	return io.ReadAll(content)
}

func (c clone) wantContent(site *Site, n int) {
	c.Helper()
	if got, err := c.read(site, asset(n).Pointer); err != nil || !bytes.Equal(got, assetContent(n)) {
		c.Fatalf("asset %d gave %d bytes and %v", n, len(got), err)
	}
}

func (c clone) wantFailure(site *Site, n int, kind error) {
	c.Helper()
	_, err := c.read(site, asset(n).Pointer)
	if !errors.Is(err, kind) || !errors.Is(kind, ErrMissing) && errors.Is(err, ErrMissing) || strings.Contains(err.Error(), "secret") {
		c.Fatalf("asset %d gave %v, want %v", n, err, kind)
	}
}

func assetContent(n int) []byte { return bytes.Repeat(fmt.Appendf(nil, "asset %03d\n", n), 100) }

func asset(n int) File {
	return File{Pointer: Pointer{sha256.Sum256(assetContent(n)), int64(len(assetContent(n)))}, Path: fmt.Sprint(n, ".bin")}
}

func serveAssets(t *testing.T, count int, options lfstest.Options) (server *lfstest.Server, files []File) {
	server = lfstest.New(t, options)
	for n := range count {
		server.Add(assetContent(n))
		files = append(files, asset(n))
	}
	return server, files
}

func TestScanListsNewPointersOldestFirst(t *testing.T) {
	c := newClone(t)
	first := c.commit("2.bin", string(asset(2).Text()))
	c.commit("1.bin", string(asset(1).Text()))
	c.commit("crlf.bin", strings.ReplaceAll(string(asset(1).Text()), "\n", "\r\n"))
	c.commit("1.bin", strings.Repeat("no pointer\n", 20))
	last := c.commit("0.bin", string(asset(0).Text()))
	for except, want := range map[git.ID][]File{{}: {asset(2), asset(1), asset(0)}, first: {asset(1), asset(0)}, last: nil} {
		got, err := Scan(t.Context(), c.open(), []git.ID{last}, slices.DeleteFunc([]git.ID{except}, git.ID.IsZero))
		if c.check(err); !slices.Equal(got, want) {
			t.Errorf("after %q there are %v", except, got)
		}
	}
}

func TestDownloadsFromAwkwardServers(t *testing.T) {
	const count = 230
	for name, test := range map[string]struct {
		lfstest.Options
		holds func(lfstest.Counts) bool
	}{
		"plain":     {lfstest.Options{}, func(c lfstest.Counts) bool { return c.Batches <= 4 && c.Downloads == count }},
		"pages":     {lfstest.Options{Page: 7}, func(c lfstest.Counts) bool { return c.Batches >= count/7 && c.Batches < count/3 }},
		"413":       {lfstest.Options{MaxBatch: 30}, func(c lfstest.Counts) bool { return c.Batches >= count/30 && c.Batches < 20 }},
		"expires":   {lfstest.Options{LinkUses: 5}, func(c lfstest.Counts) bool { return c.Expired > 0 }},
		"one use":   {lfstest.Options{LinkUses: 1}, func(c lfstest.Counts) bool { return c.Batches >= count }},
		"429":       {lfstest.Options{ThrottleEvery: 9}, func(c lfstest.Counts) bool { return c.Throttled > count/9 }},
		"cuts":      {lfstest.Options{CutAfter: 400}, func(c lfstest.Counts) bool { return c.Downloads == 3*count }},
		"all these": {lfstest.Options{Page: 9, MaxBatch: 40, LinkUses: 4, ThrottleEvery: 3, RetryAfter: "0", CutAfter: 600}, func(c lfstest.Counts) bool { return c.Expired > 0 }},
	} {
		t.Run(name, func(t *testing.T) {
			server, files := serveAssets(t, count, test.Options)
			c := newClone(t, "remote.origin.url", server.GitURL)
			site := c.site(c.dir)
			site.Expect(func() ([]File, error) { return files, nil })
			for n := range count {
				c.wantContent(site, n^1)
			}
			if !test.holds(server.Counts()) {
				t.Errorf("the server did %+v", server.Counts())
			}
			if _, err := os.Stat(filepath.Join(c.dir, ".git", "lfs")); err == nil {
				t.Error("the source was written to")
			}
		})
	}
}

func TestPrefetchIsBoundedAndSurvivesAnyOrder(t *testing.T) {
	server, files := serveAssets(t, 300, lfstest.Options{})
	c := newClone(t, "lfs.url", server.URL)
	site := c.site(c.dir)
	site.Expect(func() ([]File, error) { return files[:290], nil })
	for _, n := range []int{0, 200, 100, 295, 0, 250, 40, 1} {
		if c.wantContent(site, n); len(site.downloads.ahead) > aheadObjects {
			t.Errorf("%d objects are staged", len(site.downloads.ahead))
		}
	}
}

func TestALargeObjectIsNotStaged(t *testing.T) {
	large := make([]byte, maxStaged+1)
	server := lfstest.New(t, lfstest.Options{CutAfter: maxStaged / 2})
	p, _ := Parse([]byte(server.Add(large)))
	c := newClone(t, "lfs.url", server.URL)
	t.Setenv("TMPDIR", filepath.Join(c.dir, "nowhere"))
	content, err := c.site(c.dir).Open(t.Context(), p)
	c.check(err)
	n, err := io.Copy(io.Discard, content)
	if c.check(errors.Join(err, content.Close())); n != p.Size || server.Counts().Downloads != 3 {
		t.Errorf("%d bytes came in %d parts", n, server.Counts().Downloads)
	}
}

func TestLinksAreRenewedBeforeTheyExpire(t *testing.T) {
	server, files := serveAssets(t, 2, lfstest.Options{LinkLife: time.Hour})
	c := newClone(t, "lfs.url", server.URL)
	site := c.site(c.dir)
	_, err := site.Available(t.Context(), files)
	c.check(err)
	l := newLinks(site.origin.server, pointersOf(files))
	_, err = l.take(t.Context(), files[0].Pointer, false)
	c.check(err)
	l.waiting[files[1].OID].Actions["download"].expiry = time.Now().Add(-time.Second)
	second, err := l.take(t.Context(), files[1].Pointer, false)
	if c.check(err); second.batch != 2 || time.Until(second.Actions["download"].expiry) < 50*time.Minute {
		t.Errorf("the link is from batch %d and lasts until %s", second.batch, second.Actions["download"].expiry)
	}
}

func TestAStalledBodyGoesOnWithoutRanges(t *testing.T) {
	var hasStalled atomic.Bool
	server, _ := serveAssets(t, 1, lfstest.Options{NoRanges: true, Intercept: func(w http.ResponseWriter, r *http.Request) bool {
		if r.Method != http.MethodGet || hasStalled.Swap(true) {
			return false
		}
		_, _ = w.Write(assetContent(0)[:300])
		w.(http.Flusher).Flush()
		<-r.Context().Done()
		return true
	}})
	c := newClone(t, "lfs.url", server.URL, "lfs.activitytimeout", "1")
	c.wantContent(c.site(c.dir), 0)
}

func TestTheStoreComesFirstUnlessItIsWrong(t *testing.T) {
	server, _ := serveAssets(t, 2, lfstest.Options{})
	server.Set(asset(4).OID.String(), assetContent(5))
	c := newClone(t, "lfs.url", server.URL)
	c.store(asset(0).Pointer, assetContent(0))
	c.store(asset(1).Pointer, assetContent(9))
	c.store(asset(2).Pointer, assetContent(9))
	site := c.site(c.dir)
	site.Expect(func() ([]File, error) { return nil, nil })
	if c.wantContent(site, 0); server.Counts() != (lfstest.Counts{}) {
		t.Error("the server was asked for what the store has")
	}
	c.wantContent(site, 1)
	c.wantFailure(site, 2, ErrWrong)
	c.wantFailure(site, 3, ErrMissing)
	c.wantFailure(site, 4, ErrWrong)
}

func TestAServersFailureIsNotMissingContent(t *testing.T) {
	for status, kind := range map[int]error{401: ErrRefused, 403: ErrRefused, 500: ErrServer, 429: ErrServer, 200: ErrServer, 0: ErrServer, 404: ErrMissing} {
		server := lfstest.New(t, lfstest.Options{Intercept: func(w http.ResponseWriter, _ *http.Request) bool {
			switch status {
			case 0:
				panic(http.ErrAbortHandler)
			case http.StatusTooManyRequests:
				w.Header().Set("Retry-After", "86400")
			}
			w.WriteHeader(status)
			return true
		}})
		c := newClone(t, "lfs.transfer.maxretries", "2")
		site := c.site(strings.Replace(server.GitURL, "://", "://secret:secret@", 1))
		c.wantFailure(site, 0, kind)
		if found, err := site.Available(t.Context(), []File{asset(0)}); (err == nil) != (status == 404) || (len(found.Unknown) == 0) != (status == 404) {
			t.Errorf("with status %d, %+v is available: %v", status, found, err)
		}
	}
}

func TestAvailableDownloadsNothing(t *testing.T) {
	server, _ := serveAssets(t, 3, lfstest.Options{Page: 1})
	c := newClone(t, "lfs.url", server.URL)
	c.store(asset(0).Pointer, assetContent(0))
	found, err := c.site(c.dir).Available(t.Context(), []File{asset(0), asset(1), asset(2), asset(3)})
	want := Availability{Local: []File{asset(0)}, Remote: []File{asset(1), asset(2)}, Missing: []File{asset(3)}}
	if c.check(err); fmt.Sprint(found) != fmt.Sprint(want) || server.Counts().Downloads > 0 {
		t.Errorf("found %+v, and the server did %+v", found, server.Counts())
	}
}

func objectOf(file File, content []byte) Object {
	return Object{File: file, Copy: func(w io.Writer) error {
		_, err := w.Write(content)
		return err
	}}
}

func TestPutUploadsWhatAServerLacks(t *testing.T) {
	server, _ := serveAssets(t, 5, lfstest.Options{User: "ann", Password: "secret", Page: 7, LinkUses: 3, ThrottleEvery: 5, RetryAfter: "0"})
	c := newClone(t)
	site := c.site(strings.Replace(server.GitURL, "://", "://ann:secret@", 1))
	var objects []Object
	for n := range 40 {
		objects = append(objects, objectOf(asset(n), assetContent(n)))
	}
	copied, err := site.Put(t.Context(), objects)
	if c.check(err); len(copied) != 35 || server.Counts().Verified != 35 || !bytes.Equal(server.Get(asset(39).OID.String()), assetContent(39)) {
		t.Errorf("%d were copied, and the server did %+v", len(copied), server.Counts())
	}
	_, err = site.Put(t.Context(), []Object{objectOf(asset(50), assetContent(51))})
	if !errors.Is(err, ErrWrong) || !strings.Contains(err.Error(), "50.bin") || server.Get(asset(50).OID.String()) != nil {
		t.Errorf("wrong content gave %v", err)
	}
}

func TestPutFillsTheStoreAtAPathAndAServerThatItNames(t *testing.T) {
	for setting, want := range map[string]int{"remote.origin.url": 0, "lfs.url": 1, ".lfsconfig": 1} {
		server, _ := serveAssets(t, 0, lfstest.Options{})
		cached, named := newClone(t), newClone(t)
		if setting == ".lfsconfig" {
			named.commit(setting, "[lfs]\nurl = "+server.URL)
		} else {
			named.git("config", setting, server.URL)
		}
		copied, err := cached.site("file://"+filepath.ToSlash(named.dir)).Put(t.Context(), []Object{objectOf(asset(0), assetContent(0))})
		cached.check(err)
		if named.wantContent(named.site(named.dir), 0); len(copied) != 1 || server.Counts().Uploads != want || server.Counts().Downloads > 0 {
			t.Errorf("with %s, %v was copied, and the server did %+v", setting, copied, server.Counts())
		}
	}
}

func TestAServerThatIsDownIsNotAskedAgain(t *testing.T) {
	for status, isOutage := range map[int]bool{500: true, 403: true, 0: true, 422: false} {
		var requests atomic.Int64
		server := lfstest.New(t, lfstest.Options{Intercept: func(w http.ResponseWriter, _ *http.Request) bool {
			if requests.Add(1); status == 0 {
				panic(http.ErrAbortHandler)
			}
			w.WriteHeader(status)
			return true
		}})
		c := newClone(t, "lfs.transfer.maxretries", "1")
		site := c.site(strings.Replace(server.GitURL, "://", "://ann:secret@", 1))
		for n := range 2 {
			requests.Store(0)
			site.Expect(nil)
			_, down := c.read(site, asset(n).Pointer)
			_, up := site.Put(t.Context(), []Object{objectOf(asset(n), assetContent(n))})
			if down == nil || up == nil || (requests.Load() == 0) != (isOutage && n > 0) {
				t.Errorf("with status %d, try %d made %d requests: %v; %v", status, n, requests.Load(), down, up)
			}
		}
	}
}
