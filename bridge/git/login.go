package git

import (
	"context"
	"net/url"
	"strings"
)

// FindLogin is Find for a server that wants a user's name too. It returns nil if there is none.
func (k *Keyring) FindLogin(ctx context.Context, address *url.URL) (*url.Userinfo, error) {
	password, err := k.Find(ctx, address.String())
	if password == "" {
		return nil, err
	}
	_, rest, _ := strings.Cut(k.found, "\nusername=")
	name, _, _ := strings.Cut(rest, "\n")
	return url.UserPassword(name, password), nil
}
