package mirror

import (
	"crypto/hmac"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"io"
	"net/http"
	"time"
)

const (
	// maxWebhookSize is the most that GitHub sends.
	maxWebhookSize = 25 << 20
	httpPatience   = 30 * time.Second
)

// serve answers on the listener until stop is called.
func (w *watcher) serve() (stop func()) {
	routes := http.NewServeMux()
	routes.HandleFunc("GET /health", w.serveHealth)
	routes.HandleFunc("POST /webhook", w.serveWebhook)
	server := &http.Server{Handler: routes, ReadTimeout: httpPatience, WriteTimeout: httpPatience}
	done := make(chan struct{})
	go func() {
		defer close(done)
		_ = server.Serve(w.Listener) // A monitor sees for itself if this ends early.
	}()
	return func() {
		_ = server.Close()
		<-done
	}
}

func (w *watcher) serveHealth(response http.ResponseWriter, _ *http.Request) {
	report, isHealthy := w.health.report(time.Now())
	response.Header().Set("Content-Type", "application/json")
	if response.Header().Set("Cache-Control", "no-store"); !isHealthy {
		response.WriteHeader(http.StatusServiceUnavailable)
	}
	_ = json.NewEncoder(response).Encode(report)
}

// serveWebhook believes nothing that the body says. It only starts a pass.
func (w *watcher) serveWebhook(response http.ResponseWriter, request *http.Request) {
	signer := hmac.New(sha256.New, []byte(w.Secret))
	if _, err := io.Copy(signer, http.MaxBytesReader(response, request.Body, maxWebhookSize)); err != nil {
		http.Error(response, "the body is too large, or broke off", http.StatusBadRequest)
		return
	}
	has := func(header, value string) bool { return hmac.Equal([]byte(request.Header.Get(header)), []byte(value)) }
	signature := "sha256=" + hex.EncodeToString(signer.Sum(nil))
	if w.Secret != "" && !has("X-Hub-Signature-256", signature) && !has("X-Lore-Signature", signature) && !has("X-Gitlab-Token", w.Secret) {
		http.Error(response, "the webhook's secret is missing or wrong", http.StatusUnauthorized)
		return
	}
	w.retry.Store(true)
	w.wake()
	response.WriteHeader(http.StatusAccepted)
}
