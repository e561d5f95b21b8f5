// Package login gets and keeps the tokens with which a user signs in to servers.
//
// A server is named by "host:port"; without a port it is Lore's usual one. A token
// saved for one server is never given for another.
//
// # Saved logins
//
// They are in the file "lorebridge-logins", with mode 0600, in the directory that
// LORE_AUTH_PATH names, or else LORE_GLOBAL_PATH, or else in "lorebridge" under the
// user's configuration directory. Its first line is "lorebridge logins 1", where 1
// is the format version, and the rest is JSON:
//
//	{
//	  "logins":      {SERVER: {"token": TEXT, "expires": TIME, "refreshToken": TEXT,
//	                           "provider": {"issuer": URL, "clientId": TEXT,
//	                                        "audience": TEXT, "scopes": [TEXT]},
//	                           "clientCredentials": BOOL}},
//	  "authorities": {SERVER: PATH}
//	}
//
// TIME follows RFC 3339, and PATH names a copy beside the file. What is empty may be
// left out. Writers replace the file whole while they hold "lorebridge-logins.lock".
package login

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/lorebridge/lorebridge/core/internal/jsonfile"
)

// Credential is the outcome of signing in. Only Token is required.
type Credential struct {
	Token string `json:"token"`
	// Expires is zero if it is unknown.
	Expires time.Time `json:"expires,omitzero"`
	// Provider can renew the token: for RefreshToken or, if ClientCredentials is set,
	// for the secret in LORE_CLIENT_SECRET, which is never saved.
	Provider          Provider `json:"provider,omitzero"`
	RefreshToken      string   `json:"refreshToken,omitempty"`
	ClientCredentials bool     `json:"clientCredentials,omitempty"`
}

// Saved is the credential for one server.
type Saved struct {
	Server string
	Credential
}

// IsFor reports whether it is the credential for a server, however that is spelled.
func (s Saved) IsFor(server string) bool {
	server, err := canonical(server)
	return err == nil && server == s.Server
}

type document struct {
	Logins      map[string]Credential `json:"logins,omitempty"`
	Authorities map[string]string     `json:"authorities,omitempty"`
}

// Save keeps a credential for a server, in place of any earlier one.
func Save(ctx context.Context, server string, credential Credential) error {
	server, err := canonical(server)
	if err != nil {
		return err
	}
	if credential.Token = strings.TrimSpace(credential.Token); !isSendable(credential.Token) {
		return errors.New("a token must be one word of printable ASCII")
	}
	if credential.Expires.IsZero() {
		credential.Expires = readClaims(credential.Token).expiry()
	}
	return update(ctx, func(d *document) error {
		d.Logins[server] = credential
		return nil
	})
}

// List returns the saved credentials in order of server.
func List(ctx context.Context) ([]Saved, error) {
	d, err := load(ctx)
	if err != nil {
		return nil, err
	}
	var list []Saved
	for _, server := range slices.Sorted(maps.Keys(d.Logins)) {
		list = append(list, Saved{server, d.Logins[server]})
	}
	return list, nil
}

// Remove forgets a server's credential, and reports whether there was one. The
// server's certificate authority stays.
func Remove(ctx context.Context, server string) (found bool, err error) {
	if server, err = canonical(server); err != nil {
		return false, err
	}
	d, err := load(ctx)
	if err != nil {
		return false, err
	}
	if _, found = d.Logins[server]; !found {
		return false, nil
	}
	return true, update(ctx, func(d *document) error {
		delete(d.Logins, server)
		return nil
	})
}

func load(ctx context.Context) (*document, error) {
	file, err := locate()
	if err != nil {
		return new(document), nil // A user with no home has saved nothing.
	}
	return file.Load(ctx)
}

func update(ctx context.Context, change func(*document) error) error {
	file, err := locate()
	if err != nil {
		return err
	}
	return file.Update(ctx, func(d *document) error {
		if d.Logins == nil {
			d.Logins = map[string]Credential{}
		}
		if d.Authorities == nil {
			d.Authorities = map[string]string{}
		}
		return change(d)
	})
}

func locate() (*jsonfile.File[document], error) {
	dir := cmp.Or(os.Getenv("LORE_AUTH_PATH"), os.Getenv("LORE_GLOBAL_PATH"))
	if dir == "" {
		config, err := os.UserConfigDir()
		if err != nil {
			return nil, fmt.Errorf("no place to save logins: %w; set LORE_AUTH_PATH to a directory", err)
		}
		dir = filepath.Join(config, "lorebridge")
	}
	return &jsonfile.File[document]{Path: filepath.Join(dir, "lorebridge-logins"), Magic: "lorebridge logins", Version: 1}, nil
}
