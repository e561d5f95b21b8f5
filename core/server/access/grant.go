package access

import (
	"context"
	"fmt"
	"maps"
	"slices"
)

// Grant gives a user, or Everyone, a level in some repositories.
type Grant struct {
	User string `json:"user"`
	// Repository is a name, "*" for all, or "team/*" for all at any depth below team.
	Repository string `json:"repository"`
	Level      Level  `json:"level"`
}

// Grant sets the level of a user, or of Everyone, for a repository name or pattern.
// It replaces an earlier grant for the same two, even a higher one.
func (a *Accounts) Grant(ctx context.Context, user, repository string, level Level) error {
	if level < Read || level > Admin {
		return fmt.Errorf("%w level %q: it must be read, write or admin", ErrInvalid, level)
	}
	if err := checkPattern(repository); err != nil {
		return err
	}
	return a.updateGrants(ctx, user, func(g grants) (grants, error) { return with(g, repository, level), nil })
}

// Revoke removes the grant for exactly this user and pattern. Others may still match.
func (a *Accounts) Revoke(ctx context.Context, user, repository string) error {
	return a.updateGrants(ctx, user, func(g grants) (grants, error) {
		if g[repository] == None {
			return nil, fmt.Errorf("%w to %q for %q", ErrUnknownGrant, user, repository)
		}
		delete(g, repository)
		return g, nil
	})
}

// Grants lists the grants to Everyone, then the rest in order of user and repository.
func (a *Accounts) Grants(ctx context.Context) ([]Grant, error) {
	d, err := a.store.Load(ctx)
	if err != nil {
		return nil, err
	}
	list := d.Everyone.list(Everyone)
	for _, name := range slices.Sorted(maps.Keys(d.Users)) {
		list = append(list, d.Users[name].Grants.list(name)...)
	}
	return list, nil
}

func (g grants) list(user string) (list []Grant) {
	for _, pattern := range slices.Sorted(maps.Keys(g)) {
		list = append(list, Grant{user, pattern, g[pattern]})
	}
	return list
}

func (a *Accounts) updateGrants(ctx context.Context, name string, change func(grants) (grants, error)) error {
	if name == Everyone {
		return a.update(ctx, func(d *document) (err error) {
			d.Everyone, err = change(d.Everyone)
			return err
		})
	}
	return a.updateUser(ctx, name, func(d *document, user account) (err error) {
		user.Grants, err = change(user.Grants)
		d.Users[name] = user
		return err
	})
}
