package login

import (
	"context"
	"errors"
	"fmt"
	"net"
	"os"
	"strings"
	"time"
)

// renewalMargin is how long before its end a token is renewed.
const renewalMargin = 30 * time.Second

// ErrExpired reports a saved login that the provider will not renew.
var ErrExpired = errors.New("the login has expired")

// Token returns the token to send to a server, or "" if there is none.
//
// The first choice is LORE_TOKEN, LORE_ACCESS_TOKEN or LORE_IDENTITY_TOKEN, passing
// over any whose "root_domains" claim does not cover the host. The next is the saved
// token, renewed if it is about to expire. One that has no means of renewal is
// returned even when it has expired, for the server to judge.
func Token(ctx context.Context, server string) (string, error) {
	server, err := canonical(server)
	if err != nil {
		return "", err
	}
	host, _, _ := net.SplitHostPort(server)
	for _, variable := range []string{"LORE_TOKEN", "LORE_ACCESS_TOKEN", "LORE_IDENTITY_TOKEN"} {
		switch token := strings.TrimSpace(os.Getenv(variable)); {
		case token == "":
		case !isSendable(token):
			return "", fmt.Errorf("%s must hold only the token, which is one word of printable ASCII", variable)
		case readClaims(token).allow(host):
			return token, nil
		}
	}
	d, err := load(ctx)
	if err != nil {
		return "", err
	}
	saved := d.Logins[server]
	if !saved.isDue() {
		return saved.Token, nil
	}
	token, err := renewSaved(ctx, server)
	if err != nil && time.Now().Before(saved.Expires) {
		return saved.Token, nil
	}
	return token, err
}

// renewSaved holds the lock throughout, since a refresh token may be good only once.
// For the same reason it does not abandon a request that it has sent.
func renewSaved(ctx context.Context, server string) (string, error) {
	var current Credential
	err := update(ctx, func(d *document) (err error) {
		if current = d.Logins[server]; current.isDue() {
			current, err = current.renew(context.WithoutCancel(ctx))
			d.Logins[server] = current
		}
		return err
	})
	if err != nil {
		return "", fmt.Errorf("renewing the login to %s: %w", server, err)
	}
	return current.Token, nil
}

// isDue reports whether the token should and can be renewed.
func (c Credential) isDue() bool {
	renewable := c.RefreshToken != "" || c.ClientCredentials && os.Getenv(secretVariable) != ""
	return renewable && !c.Expires.IsZero() && time.Until(c.Expires) < renewalMargin
}

// isSendable reports whether a token fits in an Authorization header.
func isSendable(token string) bool {
	return token != "" && !strings.ContainsFunc(token, func(c rune) bool { return c <= ' ' || c > '~' })
}
