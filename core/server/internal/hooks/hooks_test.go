package hooks

import (
	"context"
	"crypto/hmac"
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"io"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"os"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/lorebridge/lorebridge/core/internal/expect"
	"github.com/lorebridge/lorebridge/core/remote"
)

// TestMain lets the test's executable be a command hook, which does as its last argument says.
func TestMain(m *testing.M) {
	if len(os.Args) != 3 || os.Args[1] != "hook" {
		firstRetry = time.Millisecond
		os.Exit(m.Run())
	}
	var push Push
	_ = json.NewDecoder(os.Stdin).Decode(&push)
	switch os.Args[2] {
	case "accept":
		return
	case "decline":
		fmt.Fprintf(os.Stderr, "no %s by %s\n", push.Event, push.User)
	case "ramble":
		fmt.Print(strings.Repeat("x", 1<<20))
	case "hang":
		time.Sleep(time.Hour)
	}
	os.Exit(1)
}

func command(t *testing.T, behaviour string) string {
	executable := expect.Value(os.Executable())(t)
	if strings.ContainsRune(executable, ' ') {
		t.Skip("a command with arguments cannot have a space in its path")
	}
	return executable + " hook " + behaviour
}

func webhook(t *testing.T, handle http.HandlerFunc) string {
	s := httptest.NewServer(handle)
	t.Cleanup(s.Close)
	return s.URL + "/secret-path"
}

func answering(t *testing.T, status int, body string) string {
	return webhook(t, func(w http.ResponseWriter, _ *http.Request) {
		w.WriteHeader(status)
		_, _ = io.WriteString(w, body)
	})
}

func hanging(t *testing.T) string {
	return webhook(t, func(_ http.ResponseWriter, r *http.Request) {
		_, _ = io.Copy(io.Discard, r.Body)
		<-r.Context().Done()
	})
}

func parse(t *testing.T, specs ...string) []Hook { return expect.Value(Parse(specs))(t) }

func options(log io.Writer) Options {
	return Options{Timeout: time.Minute, Log: slog.New(slog.NewTextHandler(log, nil))}
}

func TestCheck(t *testing.T) {
	const failed = ", which failed or gave no answer in time; the server's log says why"
	accepting := answering(t, http.StatusNoContent, "")
	for name, test := range map[string]struct{ spec, want string }{
		"command accepts":         {command(t, "accept"), ""},
		"command declines":        {command(t, "decline"), ": no check by ada"},
		"command gives no reason": {command(t, "silent"), ": it gave no reason"},
		"command says too much":   {command(t, "ramble"), ": " + strings.Repeat("x", maxReason)},
		"command hangs":           {command(t, "hang"), failed},
		"webhook accepts":         {answering(t, http.StatusOK, "fine"), ""},
		"webhook declines":        {answering(t, http.StatusForbidden, "not today\xff\n"), ": not today"},
		"webhook fails":           {answering(t, http.StatusInternalServerError, "a stack trace"), failed},
		"webhook is busy":         {answering(t, http.StatusTooManyRequests, ""), failed},
		"webhook hangs":           {hanging(t), failed},
		"webhook hangs up":        {webhook(t, func(http.ResponseWriter, *http.Request) { panic(http.ErrAbortHandler) }), failed},
		"webhook redirects":       {webhook(t, http.RedirectHandler(accepting, http.StatusFound).ServeHTTP), failed},
	} {
		t.Run(name, func(t *testing.T) {
			var log strings.Builder
			h := New(parse(t, test.spec), nil, options(&log))
			if strings.HasSuffix(name, "hangs") {
				h.Timeout = 50 * time.Millisecond
			} else {
				h.checks = parse(t, accepting, test.spec, accepting)
			}
			err := h.Check(t.Context(), &Push{User: "ada"})
			if test.want == "" {
				expect.OK(t, err)
				return
			}
			expect.Is(t, err, remote.ErrDeclined)
			expect.Equal(t, "message", err.Error(), remote.ErrDeclined.Error()+test.want)
			if !strings.Contains(log.String(), "push declined") || strings.Contains(log.String(), "secret-path") {
				t.Fatalf("the log is %q", &log)
			}
		})
	}
}

func TestWebhookIsSigned(t *testing.T) {
	h := New(parse(t, webhook(t, func(w http.ResponseWriter, r *http.Request) {
		mac := hmac.New(sha256.New, []byte("secret"))
		_, _ = io.Copy(mac, r.Body)
		if r.Header.Get("X-Lore-Signature") != fmt.Sprintf("sha256=%x", mac.Sum(nil)) {
			w.WriteHeader(http.StatusUnauthorized)
		}
	})), nil, options(io.Discard))
	for secret, want := range map[string]error{"secret": nil, "other": remote.ErrDeclined, "": remote.ErrDeclined} {
		h.Secret = secret
		expect.Is(t, h.Check(t.Context(), &Push{}), want)
	}
}

func TestNoticesKeepTheirOrderThroughRetries(t *testing.T) {
	var (
		mu    sync.Mutex
		heard string
	)
	h := New(nil, parse(t, webhook(t, func(w http.ResponseWriter, r *http.Request) {
		var push Push
		_ = json.NewDecoder(r.Body).Decode(&push)
		mu.Lock()
		defer mu.Unlock()
		switch heard += push.User + " "; {
		case push.User == "down" || push.User == "flaky" && strings.Count(heard, "flaky") < 3:
			w.WriteHeader(http.StatusServiceUnavailable)
		case push.User == "refused":
			w.WriteHeader(http.StatusBadRequest)
		}
	})), options(io.Discard))
	for _, user := range []string{"flaky", "refused", "down", "last"} {
		h.Notify(&Push{User: user})
	}
	h.Wait(t.Context())
	expect.Equal(t, "attempts", heard, "flaky flaky flaky refused down down down down down last ")
}

func TestSlowListenerHoldsUpNothing(t *testing.T) {
	var log strings.Builder
	heard := make(chan struct{}, noticeBacklog+1)
	h := New(nil, parse(t, hanging(t), webhook(t, func(http.ResponseWriter, *http.Request) { heard <- struct{}{} })), options(&log))
	h.Timeout = time.Hour
	for range noticeBacklog + 1 {
		h.Notify(&Push{})
		<-heard
	}
	ended, cancel := context.WithCancel(t.Context())
	cancel()
	h.Wait(ended)
	expect.Equal(t, "notices dropped", strings.Count(log.String(), "notice dropped"), 1)
}
