package access

import (
	"context"
	"path/filepath"

	"github.com/lorebridge/lorebridge/core/internal/jsonfile"
)

// store keeps the document for any number of processes.
type store interface {
	// Load returns the document with every update that has finished, wherever it was
	// made. It is called for each request. The caller must not change the result.
	Load(ctx context.Context) (*document, error)
	// Update applies change to a private copy of the current document and, unless it
	// fails, stores that durably. No other update comes between.
	Update(ctx context.Context, change func(*document) error) error
}

func fileStore(dataDir string) store {
	return &jsonfile.File[document]{Path: filepath.Join(dataDir, "accounts"), Magic: "lorebridge accounts", Version: 1}
}

type document struct {
	Key      signingKey         `json:"key,omitzero"`
	Users    map[string]account `json:"users,omitempty"`
	Everyone grants             `json:"everyone,omitempty"`
	Tokens   map[string]Token   `json:"tokens,omitempty"`
}

type signingKey struct {
	ID     string `json:"id"`
	Secret []byte `json:"secret"`
}

type account struct {
	Admin  bool   `json:"admin,omitempty"`
	Grants grants `json:"grants,omitempty"`
}

// user returns the rights of someone who has signed in, with or without an account.
func (d *document) user(name string) User {
	found := d.Users[name]
	return User{Name: name, Admin: found.Admin, own: found.Grants, shared: d.Everyone}
}

// with sets a key in a map that may be nil.
func with[M ~map[string]V, V any](m M, key string, value V) M {
	if m == nil {
		m = M{}
	}
	m[key] = value
	return m
}
