package access

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"
)

// The reasons for which Accounts refuses a request.
var (
	ErrInvalid      = errors.New("invalid")
	ErrUserExists   = errors.New("there is already a user")
	ErrUnknownUser  = errors.New("there is no user")
	ErrUnknownGrant = errors.New("there is no grant")
	ErrUnknownToken = errors.New("there is no token")
)

// Accounts holds a server's users, grants and issued tokens. Any number of
// goroutines and processes may share them; a change is durable, and seen by all,
// when its method returns. Names are case-sensitive.
type Accounts struct {
	store store
	now   func() time.Time
}

// OpenAccounts returns the accounts in a data directory, which the first change
// creates if need be.
func OpenAccounts(dataDir string) *Accounts {
	return &Accounts{store: fileStore(dataDir), now: time.Now}
}

// AddUser adds a user who has no grants or tokens yet.
func (a *Accounts) AddUser(ctx context.Context, name string, admin bool) error {
	if err := checkUserName(name); err != nil {
		return err
	}
	return a.update(ctx, func(d *document) error {
		if _, exists := d.Users[name]; exists {
			return fmt.Errorf("%w %q", ErrUserExists, name)
		}
		d.Users = with(d.Users, name, account{Admin: admin})
		return nil
	})
}

// User returns the present rights of a user who was added.
func (a *Accounts) User(ctx context.Context, name string) (User, error) {
	d, err := a.store.Load(ctx)
	if err != nil {
		return User{}, err
	}
	if _, exists := d.Users[name]; !exists {
		return User{}, unknownUser(name)
	}
	return d.user(name), nil
}

// SetAdmin makes a user an administrator of the server, or an ordinary user.
func (a *Accounts) SetAdmin(ctx context.Context, name string, admin bool) error {
	return a.updateUser(ctx, name, func(d *document, user account) error {
		user.Admin = admin
		d.Users[name] = user
		return nil
	})
}

// RemoveUser removes a user with all their grants and tokens.
func (a *Accounts) RemoveUser(ctx context.Context, name string) error {
	return a.updateUser(ctx, name, func(d *document, _ account) error {
		delete(d.Users, name)
		maps.DeleteFunc(d.Tokens, func(_ string, token Token) bool { return token.User == name })
		return nil
	})
}

// Users lists the users in order of name.
func (a *Accounts) Users(ctx context.Context) ([]User, error) {
	d, err := a.store.Load(ctx)
	if err != nil {
		return nil, err
	}
	var users []User
	for _, name := range slices.Sorted(maps.Keys(d.Users)) {
		users = append(users, d.user(name))
	}
	return users, nil
}

// Rights returns what someone signed in under a name may do, whether or not there
// is such a user.
func (a *Accounts) Rights(ctx context.Context, name string) (User, error) {
	d, err := a.store.Load(ctx)
	if err != nil {
		return User{}, err
	}
	return d.user(name), nil
}

func (a *Accounts) update(ctx context.Context, change func(*document) error) error {
	return a.store.Update(ctx, func(d *document) error {
		now := a.now()
		maps.DeleteFunc(d.Tokens, func(_ string, token Token) bool { return !now.Before(token.Expires) })
		return change(d)
	})
}

// updateUser is update for a change that needs a user to exist.
func (a *Accounts) updateUser(ctx context.Context, name string, change func(*document, account) error) error {
	return a.update(ctx, func(d *document) error {
		user, exists := d.Users[name]
		if !exists {
			return unknownUser(name)
		}
		return change(d, user)
	})
}

func unknownUser(name string) error { return fmt.Errorf("%w %q", ErrUnknownUser, name) }
