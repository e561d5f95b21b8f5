package git

import (
	"context"
	"fmt"
	"strings"
)

// Keyring finds tokens with Git's credential helpers, which keep them as passwords.
// Failing that, Git prompts for one, unless it has been told not to.
type Keyring struct {
	// Local, if not nil, is a repository whose settings count too.
	Local *Repository
	// found is Git's description of the last credential.
	found string
}

func (k *Keyring) run(ctx context.Context, action, description string) (string, error) {
	var r runner
	if k.Local != nil {
		r = k.Local.runner
	}
	return r.output(ctx, strings.NewReader(description+"\n"), "credential", action)
}

// Find returns the password for a URL that has no path, or "" if there is none.
func (k *Keyring) Find(ctx context.Context, origin string) (string, error) {
	var err error
	if k.found, err = k.run(ctx, "fill", fmt.Sprintf("url=%s\n", origin)); err != nil {
		return "", context.Cause(ctx)
	}
	for line := range strings.Lines(k.found) {
		if password, ok := strings.CutPrefix(line, "password="); ok {
			return strings.TrimSpace(password), nil
		}
	}
	return "", nil
}

// Report has the helpers keep the password that Find returned, or forget it.
func (k *Keyring) Report(ctx context.Context, _ string, accepted bool) {
	action := "reject"
	if accepted {
		action = "approve"
	}
	_, _ = k.run(ctx, action, k.found) // At worst the user is asked again.
}

// UserEmail returns Git's user.email as it is set in the current directory, or "" if it
// is not set or there is no Git.
func UserEmail(ctx context.Context) string {
	email, _ := runner{}.output(ctx, nil, "config", "user.email")
	return strings.TrimSpace(email)
}
