package repository

import (
	"cmp"
	"context"
	"errors"

	"github.com/lorebridge/lorebridge/core/connect"
	"github.com/lorebridge/lorebridge/core/remote"
)

// identity returns the name under which revisions are made, which may be empty.
func (r *Repository) identity() string {
	identity := cmp.Or(r.options.Connect.Identity, r.workingTree().config.Identity)
	if identity == "" && r.options.DefaultIdentity != nil {
		return r.options.DefaultIdentity()
	}
	return identity
}

// learnIdentity saves the name under which the user is signed in, if they have no other.
func (r *Repository) learnIdentity(ctx context.Context) error {
	source, err := r.remote(ctx)
	if err != nil || r.config.Identity != "" || !source.Info().IsSignedIn() {
		return err
	}
	return r.configure(map[string]any{"identity": source.Info().User})
}

// requireIdentity lets a revision be anonymous unless a server answers that it needs a sign-in.
func (r *Repository) requireIdentity(ctx context.Context) error {
	r = r.workingTree()
	if r.identity() != "" || !connect.IsServer(r.config.Remote) {
		return nil
	}
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	if errors.Is(r.learnIdentity(ctx), remote.ErrSignIn) {
		return ErrNoIdentity
	}
	return nil
}
