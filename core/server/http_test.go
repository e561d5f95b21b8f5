package server_test

import (
	"encoding/json"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/lorebridge/lorebridge/core/internal/expect"
	"github.com/lorebridge/lorebridge/core/internal/storetest"
	"github.com/lorebridge/lorebridge/core/server"
	"github.com/lorebridge/lorebridge/core/storage"
)

func (m *member) upload(content string) storage.Address {
	m.t.Helper()
	var answer struct{ Data struct{ Address string } }
	expect.OK(m.t, json.Unmarshal([]byte(m.http("PUT", "/v1/repository/"+m.id.String()+"/content", content).body), &answer))
	return expect.Value(storage.ParseAddress(answer.Data.Address))(m.t)
}

func TestContentOverHTTP(t *testing.T) {
	ada, _ := started(t, server.Config{}, files{"a": "1"})
	content := string(storetest.Noise(1, 700_000))
	address := ada.upload(content)
	path := ada.contentPath(address)
	for _, test := range []struct {
		path    string
		headers []string
		status  int
		body    string
	}{
		{path, nil, 200, content},
		{path, []string{"Range", "bytes=100000-599999"}, 206, content[100_000:600_000]},
		{path, []string{"Range", "bytes=-5"}, 206, content[len(content)-5:]},
		{path, []string{"Range", "bytes=700000-"}, 416, ""},
		{path, []string{"If-None-Match", `"` + address.Hash.String() + `"`}, 304, ""},
		{ada.contentPath(ada.upload("")), nil, 200, ""},
		{strings.TrimSuffix(path, "-"+address.Context.String()), nil, 404, ""},
		{path[:len(path)-1], nil, 400, ""},
		{strings.Replace(path, ada.id.String(), "team", 1), nil, 400, ""},
	} {
		reply := ada.http("GET", test.path, "", test.headers...)
		if expect.Equal(t, "status", reply.status, test.status); test.status < 400 {
			expect.Bytes(t, "body", []byte(reply.body), []byte(test.body))
		}
	}
	header := ada.http("HEAD", path+"?content_type=text/html&content_disposition=inline", "").header
	expect.Equal(t, "headers", []string{header.Get("Content-Type"), header.Get("Content-Disposition"), header.Get("Content-Length"), header.Get("Content-Security-Policy")},
		[]string{"text/html", "inline", "700000", "sandbox; default-src 'none'"})
	expect.Equal(t, "too long", ada.http("PUT", "/v1/repository/"+ada.id.String()+"/content", strings.Repeat("x", 10<<20+1)).status, http.StatusRequestEntityTooLarge)
}

func TestDamagedContentIsNotServedAsWhole(t *testing.T) {
	t.Parallel()
	s := newSite(t, server.Config{})
	faults, ada := s.InjectFaults(), s.create("ada", "team/game")
	address := ada.upload(string(storetest.Noise(1, 700_000)))
	expect.OK(t, expect.Value(storage.Open(t.Context(), ada, address))(t).Pieces(t.Context(), func(piece storage.Piece, isList bool) error {
		if !isList {
			faults.Damaged.Store(&piece.Hash)
		}
		return nil
	}))
	// With an encoding, the reply has no length to fall short of.
	for _, query := range []string{"", "?content_encoding=gzip"} {
		expect.Fails(t, "reading the body", ada.http("GET", ada.contentPath(address)+query, "").err)
	}
	faults.Damaged.Store(&address.Hash)
	reply := ada.http("GET", ada.contentPath(address), "")
	expect.Equal(t, "reply", []any{reply.status, reply.body}, []any{500, "the server's copy of the data is damaged; its log says where\n"})
}

func TestSignedLinks(t *testing.T) {
	ada, _ := started(t, server.Config{}, files{"a": "1"})
	address, stranger := ada.upload("content"), ada.as("no token")
	short, expires := ada.sign(address, `{"ttl_seconds": 1}`)
	link, _ := ada.sign(address, `{"content_type": "text/plain"}`)
	for _, options := range []string{`{"ttl_seconds": -1}`, `{"ttl_seconds": 604801}`, `{`} {
		expect.Equal(t, options, ada.http("POST", ada.contentPath(address)+"/presign", options).status, http.StatusBadRequest)
	}
	ada.site.replace(ada.site.Restart(t))
	reply := stranger.http("GET", link+"&content_type=text/html", "")
	expect.Equal(t, "reply after a restart", []string{reply.body, reply.header.Get("Content-Type")}, []string{"content", "text/plain"})
	time.Sleep(time.Until(expires))
	expect.Equal(t, "expired link", stranger.http("GET", short, "").status, http.StatusForbidden)
}

func TestFrontPageSaysHowToClone(t *testing.T) {
	ada, _ := started(t, server.Config{}, files{"a": "1"})
	if page := ada.as("no token").http("GET", "/", "").body; !strings.Contains(page, "git clone lore::"+ada.site.URL("lore", "NAME")) {
		t.Fatalf("the page is %s", page)
	}
}
