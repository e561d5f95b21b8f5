package hooks

import (
	"bytes"
	"cmp"
	"context"
	"crypto/hmac"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"os/exec"
	"strings"
	"time"
)

// maxReason is how much of a hook's output reaches the pusher.
const maxReason = 2000

// Hook is a command or a webhook.
type Hook struct {
	// name is fit for the log, whereas a URL's path or an argument may be a secret.
	name    string
	url     string
	command []string
}

// Parse reads hooks, each an http or https URL, or a command with its arguments.
// Those are split at spaces, unless the whole is the name of an executable.
func Parse(specs []string) ([]Hook, error) {
	var hooks []Hook
	for _, spec := range specs {
		words := strings.Fields(spec)
		if _, err := exec.LookPath(spec); err == nil || len(words) == 0 {
			words = []string{spec}
		}
		if strings.Contains(words[0], "://") {
			u, err := url.Parse(spec)
			if err != nil || u.Host == "" || u.Scheme != "http" && u.Scheme != "https" {
				return nil, errors.New("a webhook needs an http or https URL")
			}
			hooks = append(hooks, Hook{name: u.Host, url: spec})
		} else if _, err := exec.LookPath(words[0]); err != nil {
			return nil, err
		} else {
			hooks = append(hooks, Hook{name: words[0], command: words})
		}
	}
	return hooks, nil
}

// refusal is a hook's no, as opposed to its failure to answer.
type refusal string

func (r refusal) Error() string { return string(r) }

func refusalOf(output *head) refusal {
	return refusal(cmp.Or(strings.TrimSpace(strings.ToValidUTF8(string(*output), "")), "it gave no reason"))
}

// head keeps the start of what is written to it.
type head []byte

func (h *head) Write(p []byte) (int, error) {
	*h = append(*h, p[:min(len(p), maxReason-len(*h))]...)
	return len(p), nil
}

func (h Hook) call(ctx context.Context, payload []byte, options Options) error {
	ctx, cancel := context.WithTimeout(ctx, options.Timeout)
	defer cancel()
	if h.url != "" {
		return h.post(ctx, payload, options.Secret)
	}
	var output head
	command := exec.CommandContext(ctx, h.command[0], h.command[1:]...)
	command.Stdin, command.Stdout, command.Stderr, command.WaitDelay = bytes.NewReader(payload), &output, &output, time.Second
	switch err := command.Run(); {
	case err == nil || errors.Is(err, exec.ErrWaitDelay): // It succeeded, and left a child running.
		return nil
	case ctx.Err() != nil:
		return ctx.Err()
	case command.ProcessState != nil && command.ProcessState.Exited():
		return refusalOf(&output)
	default:
		return err
	}
}

// webhooks follows no redirect, which would turn the POST into a GET that accepts anything.
var webhooks = &http.Client{CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }}

func (h Hook) post(ctx context.Context, payload []byte, secret string) error {
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, h.url, bytes.NewReader(payload))
	if err != nil {
		return err
	}
	request.Header.Set("Content-Type", "application/json")
	if secret != "" {
		mac := hmac.New(sha256.New, []byte(secret))
		mac.Write(payload)
		request.Header.Set("X-Lore-Signature", "sha256="+hex.EncodeToString(mac.Sum(nil)))
	}
	response, err := webhooks.Do(request)
	if err != nil {
		return cmp.Or(errors.Unwrap(err), err) // Leaves out the URL.
	}
	defer func() { _ = response.Body.Close() }()
	var output head
	_, _ = io.Copy(&output, io.LimitReader(response.Body, maxReason))
	switch class := response.StatusCode / 100; {
	case class == 2:
		return nil
	case class == 4 && response.StatusCode != http.StatusTooManyRequests:
		return refusalOf(&output)
	default:
		return fmt.Errorf("it answered %s", response.Status)
	}
}
