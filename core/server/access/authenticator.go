package access

import (
	"context"
	"errors"
	"fmt"
)

// maxTokenLength bounds the work that a stranger can cause.
const maxTokenLength = 64 << 10

var (
	// ErrNoToken reports a caller who has not signed in.
	ErrNoToken = errors.New("not signed in")
	// ErrBadToken reports a token that is refused. It is wrapped with the reason.
	ErrBadToken = errors.New("the token is not accepted")
)

// Authenticator tells who holds a token. It is safe for concurrent use.
type Authenticator interface {
	// Authenticate returns the user's rights as they are now, and is cheap enough to
	// call for every request. The token comes without "Bearer ".
	//
	// Errors that match ErrNoToken or ErrBadToken may be shown to the caller. Any other
	// means that the server cannot tell, and is for its log. None holds the token.
	Authenticate(ctx context.Context, token string) (User, error)
}

// Open returns the Authenticator of a server with no sign-in. It ignores tokens:
// everybody is the administrator "<unknown>".
func Open() Authenticator { return open{} }

type open struct{}

func (open) Authenticate(context.Context, string) (User, error) {
	return User{Name: anonymous, Admin: true}, nil
}

// Tokens returns an Authenticator that accepts the tokens issued by accounts.
func Tokens(accounts *Accounts) Authenticator { return ownTokens{accounts} }

type ownTokens struct{ accounts *Accounts }

func (o ownTokens) Authenticate(ctx context.Context, token string) (User, error) {
	d, err := o.accounts.loadFor(ctx, token)
	if err != nil {
		return User{}, err
	}
	return o.check(d, token)
}

func (o ownTokens) check(d *document, token string) (User, error) {
	claims, err := d.Key.verify(token, o.accounts.now)
	if err != nil {
		return User{}, err
	}
	if _, exists := d.Users[claims.Subject]; !exists {
		return User{}, badToken("unknown user %q", claims.Subject)
	}
	if d.Tokens[claims.ID].User != claims.Subject {
		return User{}, badToken("it was revoked")
	}
	return d.user(claims.Subject), nil
}

// loadFor returns the document by which to judge a token, if that is worth doing.
func (a *Accounts) loadFor(ctx context.Context, token string) (*document, error) {
	switch {
	case token == "":
		return nil, ErrNoToken
	case len(token) > maxTokenLength:
		return nil, badToken("it is too long")
	}
	d, err := a.store.Load(ctx)
	if err != nil {
		return nil, fmt.Errorf("reading the accounts: %w", err)
	}
	return d, nil
}
