package gitlfs

import (
	"bytes"
	"context"
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"net/http/httptest"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/lorebridge/lorebridge/bridge"
	"github.com/lorebridge/lorebridge/core/connect"
	"github.com/lorebridge/lorebridge/core/remote"
	"github.com/lorebridge/lorebridge/remote-helper/internal/pktline"
)

const content = "0123456789"

var oid = fmt.Sprintf("%x", sha256.Sum256([]byte(content)))

// site is a Lore repository in a directory, which "reader" may only read and "" not at all.
type site struct {
	*testing.T
	location string
}

func newSite(t *testing.T) site {
	s := site{t, filepath.Join(t.TempDir(), "game.lore")}
	created, err := connect.Options{}.Create(t.Context(), s.location, remote.NewRepository{})
	s.check(err)
	s.check(created.Close())
	return s
}

func (s site) check(err error) {
	if s.Helper(); err != nil {
		s.Fatal(err)
	}
}

func (s site) as(user string) Open {
	return func(ctx context.Context, write bool) (*bridge.Repository, error) {
		if user == "" {
			return nil, remote.ErrSignIn
		} else if user == "reader" && write {
			return nil, remote.ErrDenied
		}
		opened, err := connect.Options{Identity: user}.Open(ctx, s.location)
		if err != nil {
			return nil, err
		}
		return bridge.Attach(ctx, opened, bridge.Options{NoCache: true})
	}
}

// call wants a status, and a body that matches a pattern.
func (s site) call(user, request, body string, status int, pattern string, header ...string) *httptest.ResponseRecorder {
	s.Helper()
	method, target, _ := strings.Cut(request, " ")
	w, r := httptest.NewRecorder(), httptest.NewRequest(method, "/"+target, strings.NewReader(body))
	for pair := range slices.Chunk(header, 2) {
		r.Header.Set(pair[0], pair[1])
	}
	if ServeHTTP(w, r, "BASE", r.URL.Path, s.as(user)); w.Code != status || !regexp.MustCompile(pattern).Match(w.Body.Bytes()) {
		s.Fatalf("%s gave %d: %s", request, w.Code, w.Body)
	}
	return w
}

func TestContentOverHTTP(t *testing.T) {
	s, object := newSite(t), "objects/"+oid+"/10"
	batch := func(operation string) string {
		return fmt.Sprintf(`{"operation": %q, "objects": [{"oid": %q, "size": 10}, {"oid": "../x", "size": 1}]}`, operation, oid)
	}
	if w := s.call("", "POST objects/batch", batch("download"), 401, "not signed in"); w.Header().Get("LFS-Authenticate") == "" {
		t.Error("there is no challenge")
	}
	s.call("reader", "POST objects/batch", batch("download"), 200, `"code":404.*"code":422`)
	s.call("reader", "POST objects/batch", batch("upload"), 403, "not permitted")
	s.call("reader", "PUT "+object, content, 403, "not permitted")
	s.call("ada", "POST objects/batch", batch("upload"), 200, `"upload":{"href":"BASE/`+object+`","header":{"Authorization":"Bearer x"}`, "Authorization", "Bearer x")
	for _, wrong := range []string{content[:9], content + "!", "9876543210"} {
		s.call("ada", "PUT "+object, wrong, 422, "does not match")
	}
	s.call("ada", "GET "+object, "", 404, "missing")
	s.call("ada", "PUT "+object, content, 200, "^$")
	s.call("ada", "POST objects/batch", batch("upload"), 200, `"size":10},`)
	s.call("reader", "POST objects/batch", batch("download"), 200, `"download":{"href":"BASE/`+object)
	for header, want := range map[string]string{"2-4": "234", "7-": "789", "-2": "89", "8-99": "89"} {
		s.call("reader", "GET "+object, "", 206, "^"+want+"$", "Range", "bytes="+header)
	}
	s.call("reader", "GET "+object, "", 416, "^$", "Range", "bytes=10-")
	s.call("reader", "GET "+object, "", 200, "^"+content+"$", "Range", "bytes=0-1,4-5")

	s.call("ada", "POST objects/batch", "{", 422, "malformed")
	s.call("ada", "POST objects/batch", batch("erase"), 422, "download or upload")
	s.call("ada", "POST objects/batch", `{"operation": "upload", "hash_algo": "md5"}`, 409, "sha256")
	s.call("ada", "POST objects/batch", strings.Repeat(" ", maxRequest+1), 413, "large")
	s.call("ada", "DELETE "+object, "", 404, "no such call")
}

func TestUploadsAtOnceAreEachPublishedWhenAcknowledged(t *testing.T) {
	s := newSite(t)
	var uploads sync.WaitGroup
	for n := range 12 {
		uploads.Go(func() {
			t.Run(fmt.Sprint(n), func(t *testing.T) {
				s, text := site{t, s.location}, fmt.Sprint("object ", n)
				object := fmt.Sprintf("objects/%x/%d", sha256.Sum256([]byte(text)), len(text))
				s.call("ada", "PUT "+object, text, 200, "^$")
				s.call("reader", "GET "+object, "", 200, "^"+text+"$")
			})
		})
	}
	uploads.Wait()
}

func TestLocksOverHTTP(t *testing.T) {
	s := newSite(t)
	type page struct {
		Lock                jsonLock
		Locks, Ours, Theirs []jsonLock
		Next                string `json:"next_cursor"`
	}
	read := func(w *httptest.ResponseRecorder) (p page) {
		s.check(json.Unmarshal(w.Body.Bytes(), &p))
		return p
	}
	// Lore has to escape the first two.
	paths := []string{".lore/a", `b\c`, "d/e", "f"}
	var ids []string
	for i, path := range paths {
		ids = append(ids, read(s.call([]string{"ada", "bob"}[i%2], "POST locks", fmt.Sprintf(`{"path": %q, "ref": {"name": "refs/heads/new"}}`, path), 201, "")).Lock.ID)
	}
	s.call("ada", "POST locks", `{"path": "F"}`, 409, `"path":"f".*locked by bob`)
	s.call("bob", "POST locks", `{"path": "f"}`, 409, `"path":"f"`)
	s.call("bob", "POST locks", `{"path": "d"}`, 409, "locked by ada")
	s.call("bob", "POST locks", `{"path": "../x"}`, 422, "not a path")
	s.call("reader", "POST locks", `{"path": "x"}`, 403, "")
	s.call("reader", "GET locks?limit=x", "", 422, "limit")
	s.call("reader", "GET locks?path=d/e", "", 200, `^{"locks":\[{"id":"`+ids[2]+`"[^\]]*ada"}}\]}`)

	var listed []string
	for cursor, more := "", true; more; more = cursor != "" {
		p := read(s.call("reader", "GET locks?refspec=refs/heads/main&limit=1&cursor="+cursor, "", 200, ""))
		listed, cursor = append(listed, p.Locks[0].Path), p.Next
	}
	if !slices.Equal(listed, paths) {
		t.Errorf("the pages hold %q", listed)
	}
	first := read(s.call("ada", "POST locks/verify", `{"limit": 2}`, 200, ""))
	s.call("bob", "POST locks/"+ids[2]+"/unlock", `{}`, 403, "locked by ada")
	s.call("bob", "POST locks/"+ids[2]+"/unlock", `{"force": true}`, 200, "d/e")
	s.call("ada", "POST locks/"+ids[2]+"/unlock", `{}`, 404, "not locked")
	second := read(s.call("ada", "POST locks/verify", fmt.Sprintf(`{"cursor": %q}`, first.Next), 200, `"ours":\[\]`))
	if len(first.Ours) != 1 || first.Ours[0].ID != ids[0] || len(first.Theirs) != 1 || len(second.Theirs) != 1 || second.Theirs[0].ID != ids[3] {
		t.Errorf("the pages are %+v and %+v", first, second)
	}
}

// converse sends requests whose packets are divided by "|", with "-" for the delimiter, and
// wants answers, written in the same way, that match some patterns.
func (s site) converse(user, operation string, requestsAndAnswers ...string) {
	s.Helper()
	var in, out bytes.Buffer
	requests, want := pktline.NewWriter(&in), []string{`version=1\|locking`}
	for pair := range slices.Chunk(requestsAndAnswers, 2) {
		for packet := range strings.SplitSeq(pair[0], "|") {
			if packet == "-" {
				requests.Delimiter()
			} else {
				_, _ = requests.Write([]byte(packet))
			}
		}
		requests.Flush()
		want = append(want, pair[1])
	}
	s.check(ServeTransfer(s.Context(), &in, &out, operation, s.as(user)))
	answers := pktline.NewReader(&out)
	for _, pattern := range want {
		lines, end, err := answers.Lines(maxRequest)
		if s.check(err); end == pktline.Delimiter {
			body, _, err := answers.Lines(maxRequest)
			s.check(err)
			lines = slices.Concat(lines, []string{"-"}, body)
		}
		if got := strings.Join(lines, "|"); !regexp.MustCompile("^" + pattern + "$").MatchString(got) {
			s.Fatalf("the answer is %q, not %q", got, pattern)
		}
	}
}

func TestTransferGoesOnAfterARefusal(t *testing.T) {
	s, batch, put, get := newSite(t), "batch|-|"+oid+" 10", "put-object "+oid+"|size=10|-|", "get-object "+oid+"|size=10"
	s.converse("reader", "upload", batch, "status 403.*", put+content, "status 403.*", "quit", "status 200")
	s.converse("ada", "download", put+content, "status 403.*", "lock|path=a", "status 403.*", get, "status 404.*missing.*", batch, "status 404.*"+oid+".*missing.*")
	s.converse("ada", "upload",
		"version 2", "status 422.*",
		"version 1", "status 200",
		"dance|-|wildly", "status 404.*",
		"batch|-|nonsense", "status 422.*",
		batch, "status 200.*10 upload",
		put+content+"|more|and more", "status 422.*",
		"verify-object "+oid+"|size=10", "status 404.*",
		put+"01234|56789", "status 200",
		batch, "status 200.*10 noop",
		"lock|path=a b", `status 201\|id=\w+\|path=a b\|.*ownername=ada`,
		"lock|path=c", "status 201.*",
	)
	s.converse("reader", "download",
		batch+"|"+strings.Repeat("a", 64)+" 1", "status 200.*10 download.*1 download",
		get, `status 200\|size=10\|-\|`+content,
		"list-lock|limit=1", `status 200\|next-cursor=.*path \w+ a b\|.* theirs`,
	)
}
