package openid

import (
	"net/http"
	"net/http/httptest"
	"strings"
	"sync/atomic"
	"testing"
)

func TestWhichAddressesAreTrusted(t *testing.T) {
	const remote, local = "https://id.example", "http://127.0.0.1:1"
	for _, c := range []struct {
		from, to string
		ok       bool
	}{
		{remote, "https://keys.example/a", true},
		{remote, "http://id.example", false},
		{remote, local, false},
		{local, remote, true},
		{local, "http://localhost:1/realm", true},
		{local, "http://[::1]:1", true},
		{local, "http://id.example", false},
		{local, "http://localhost.example", false},
		{local, "http://127.0.0.1@id.example", false},
		{local, "https:///path", false},
		{local, "file://localhost/a", false},
		{local, "id.example", false},
	} {
		if err := checkReferral(c.from, c.to); (err == nil) != c.ok {
			t.Errorf("from %s to %s: %v", c.from, c.to, err)
		}
	}
}

func TestRedirectsNeverCarryCredentials(t *testing.T) {
	var arrived atomic.Int32
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		switch r.URL.Path {
		case "/end":
			arrived.Add(1)
			_, _ = w.Write([]byte("{}"))
		case "/loop":
			http.Redirect(w, r, "/loop", http.StatusTemporaryRedirect)
		default:
			http.Redirect(w, r, "/end", http.StatusTemporaryRedirect)
		}
	}))
	defer server.Close()
	if response, err := Client.Post(server.URL, "text/plain", strings.NewReader("secret")); err == nil {
		_ = response.Body.Close()
	}
	if arrived.Load() != 0 {
		t.Error("a POST was redirected")
	}
	if err := Get(t.Context(), server.URL, &struct{}{}); err != nil {
		t.Error(err)
	}
	if err := Get(t.Context(), server.URL+"/loop", &struct{}{}); err == nil || !strings.Contains(err.Error(), "too many redirects") {
		t.Errorf("a loop gave %v", err)
	}
}
