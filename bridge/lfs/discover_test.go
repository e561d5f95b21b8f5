package lfs

import (
	"cmp"
	"encoding/base64"
	"encoding/pem"
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/lorebridge/lorebridge/fixtures/lfstest"
)

// These addresses are only computed. None is asked anything.
func TestDiscovery(t *testing.T) {
	const origin = "remote.origin.url https://git.invalid/a "
	for _, test := range []struct {
		settings, tracked, location string
		op                          operation
		want                        string
	}{
		{settings: origin, want: "https://git.invalid/a.git/info/lfs"},
		{settings: "remote.hub.url https://ann:secret@git.invalid/a.git/", want: "https://git.invalid/a.git/info/lfs"},
		{settings: "remote.hub.url git://git.invalid/a", want: "https://git.invalid/a.git/info/lfs"},
		{settings: "remote.hub.url git@git.invalid:team/a.git", want: "git@git.invalid:team/a.git"},
		{settings: "remote.hub.url ssh://git.invalid:2222/a", want: "git.invalid:/a"},
		{settings: "remote.hub.url hub:a url.https://git.invalid/.insteadOf hub:", want: "https://git.invalid/a.git/info/lfs"},
		{settings: origin + "remote.origin.lfsurl https://own.invalid", want: "https://own.invalid"},
		{settings: origin + "remote.origin.lfsurl https://own.invalid", tracked: "https://tracked.invalid", want: "https://tracked.invalid"},
		{settings: origin + "lfs.url https://own.invalid", tracked: "https://tracked.invalid", want: "https://own.invalid"},
		{settings: origin + "lfs.url ssh://lore.invalid:0/", tracked: "https://tracked.invalid", want: "https://tracked.invalid"},
		{settings: origin + "remote.b.url https://b.invalid/b remote.lfsdefault b", want: "https://b.invalid/b.git/info/lfs"},
		{settings: "remote.origin.url lore::/a remote.old.url https://old.invalid/a", want: "https://old.invalid/a.git/info/lfs"},
		{settings: "remote.origin.url lores://lore.example.invalid/a remote.origin.lfsurl ssh://lore.invalid:0/origin"},
		{settings: "remote.origin.url hg::https://git.invalid/a"},
		{},
		{location: "https://git.invalid/a", tracked: "https://tracked.invalid", want: "https://tracked.invalid"},
		{location: "https://git.invalid/a", op: upload, settings: "lfs.url https://own.invalid lfs.pushurl https://push.invalid", want: "https://push.invalid"},
		{location: "https://git.invalid/a", op: upload, settings: "url.ssh://git.invalid/.pushInsteadOf https://git.invalid/", want: "git.invalid:/a"},
	} {
		c := newClone(t, strings.Fields(test.settings)...)
		if test.tracked != "" {
			c.commit(".lfsconfig", "[lfs]\nurl = "+test.tracked)
			c.git("rm", "--quiet", ".lfsconfig")
		}
		home, err := c.site(test.location).findHome(t.Context())
		c.check(err)
		found, err := home.discover(t.Context(), cmp.Or(test.op, download))
		c.check(err)
		got := ""
		if found.server != nil {
			got = found.server.String()
		}
		if got != test.want {
			t.Errorf("%+v gave %q", test, got)
		}
	}
}

func TestARemoteOnThisMachineGivesItsStore(t *testing.T) {
	host := newClone(t)
	host.store(asset(0).Pointer, assetContent(0))
	c := newClone(t, "remote.origin.url", "../"+filepath.Base(host.dir))
	c.wantContent(c.site(c.dir), 0)
	c.wantFailure(c.site(c.dir), 1, ErrMissing)
}

func needShell(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("this needs a Unix shell")
	}
}

func TestCredentials(t *testing.T) {
	needShell(t)
	server, _ := serveAssets(t, 1, lfstest.Options{User: "ann", Password: "secret"})
	header := "Authorization: basic " + base64.StdEncoding.EncodeToString([]byte("ann:secret"))
	for _, key := range []string{"http.extraHeader", "http." + strings.TrimSuffix(server.GitURL, "project.git") + ".extraheader"} {
		c := newClone(t, key, header)
		c.wantContent(c.site(server.GitURL), 0)
	}
	for password, want := range map[string]string{"secret": "get store", "stale": "get erase"} {
		c := newClone(t, "remote.origin.url", server.GitURL, "credential.helper", "!f() { echo $1 >>log; echo username=ann; echo password="+password+"; }; f")
		if site := c.site(c.dir); password == "secret" {
			c.wantContent(site, 0)
		} else {
			c.wantFailure(site, 0, ErrRefused)
		}
		if log, _ := os.ReadFile(filepath.Join(c.dir, "log")); strings.Join(strings.Fields(string(log)), " ") != want {
			t.Errorf("for the password %s the helper was told %q", password, log)
		}
	}
}

func TestCredentialsStayWithTheirHost(t *testing.T) {
	var requests atomic.Int32
	other, _ := serveAssets(t, 1, lfstest.Options{Intercept: func(_ http.ResponseWriter, r *http.Request) bool {
		if requests.Add(1); r.Header.Get("Authorization")+r.Header.Get("X-Token") != "" {
			t.Errorf("another host was sent %v", r.Header)
		}
		return false
	}})
	moved := lfstest.New(t, lfstest.Options{Intercept: func(w http.ResponseWriter, r *http.Request) bool {
		http.Redirect(w, r, other.URL+"/objects/batch", http.StatusTemporaryRedirect)
		return true
	}})
	c := newClone(t, "http.extraHeader", "X-Token: secret", "remote.origin.url", strings.Replace(moved.GitURL, "://", "://ann:secret@", 1))
	c.wantContent(c.site(c.dir), 0)
	c.put(".lfsconfig", "[lfs]\nurl = "+other.URL)
	if c.wantContent(c.site(c.dir), 0); requests.Load() != 4 {
		t.Errorf("the other host had %d requests", requests.Load())
	}
}

func TestAPrivateAuthority(t *testing.T) {
	server, _ := serveAssets(t, 1, lfstest.Options{TLS: true})
	t.Setenv("GIT_SSL_CAINFO", "")
	t.Setenv("GIT_SSL_CAPATH", "")
	c := newClone(t, "lfs.url", server.URL)
	c.wantFailure(c.site(c.dir), 0, ErrServer)
	c.git("config", "http.sslCAInfo", c.put("authority.pem", string(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: server.Authority()}))))
	c.wantContent(c.site(c.dir), 0)
}

func TestSSHGivesATokenAndThenAnother(t *testing.T) {
	needShell(t)
	server, _ := serveAssets(t, 1, lfstest.Options{User: "ann", Password: "secret"})
	c := newClone(t, "remote.origin.url", "ssh://git@git.invalid:2222/it's a.git")
	log := c.put("log", "")
	t.Setenv("GIT_SSH_COMMAND", ShellQuote(c.put("ssh", fmt.Sprintf(`#!/bin/sh
[ -s '%[1]s' ] && token=%[2]s
echo "$@" >>'%[1]s'
echo '{"href": "%[3]s", "header": {"Authorization": "Basic '$token'"}, "expires_in": 600}'
`, log, base64.StdEncoding.EncodeToString([]byte("ann:secret")), server.URL))))
	c.wantContent(c.site(c.dir), 0)
	want := strings.Repeat(`-p 2222 git@git.invalid git-lfs-authenticate '/it'\''s a.git' download`+"\n", 2)
	if got, _ := os.ReadFile(log); string(got) != want {
		t.Errorf("ssh was run with %s", got)
	}

	c.put(".lfsconfig", "[lfs]\nurl = ssh://-version/a")
	c.wantFailure(c.site(c.dir), 0, ErrServer)
	if got, _ := os.ReadFile(log); string(got) != want {
		t.Errorf("ssh was run with %s", got)
	}
}
