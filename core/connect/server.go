package connect

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/lorebridge/lorebridge/core/internal/client"
	"github.com/lorebridge/lorebridge/core/login"
	"github.com/lorebridge/lorebridge/core/remote"
)

func parseServer(location string) (client.Location, error) {
	parsed, err := client.Parse(strings.TrimPrefix(location, "lore::"))
	if err != nil {
		return parsed, fmt.Errorf("%w: %w", ErrLocation, err)
	}
	return parsed, nil
}

// tokenFinder looks for the token of one server.
type tokenFinder struct {
	Options
	location client.Location
	// The keyring, which may prompt the user, is asked only once.
	asked       bool
	fromKeyring string
}

func (f *tokenFinder) find(ctx context.Context) (token string, err error) {
	if f.Token != "" || f.asked {
		return cmp.Or(f.Token, f.fromKeyring), nil
	}
	if token, err = login.Token(ctx, f.location.Server()); errors.Is(err, login.ErrExpired) {
		err = fmt.Errorf("%w: %w", remote.ErrSignIn, err)
	}
	if token != "" || err != nil || f.Keyring == nil {
		return token, err
	}
	f.asked = true
	f.fromKeyring, err = f.Keyring.Find(ctx, f.location.Origin())
	return f.fromKeyring, err
}

func (f *tokenFinder) dial(ctx context.Context) (*client.Server, error) {
	authority := f.AuthorityFile
	if authority == "" && f.location.IsSecure() {
		var err error
		if authority, err = login.Authority(f.location.Server()); err != nil {
			return nil, err
		}
	}
	return client.Dial(ctx, f.location, client.Options{Token: f.find, Identity: f.Identity, AuthorityFile: authority})
}

// attach dials a server, and hands the connection to the repository that open returns.
func (o Options) attach(ctx context.Context, location string, open func(*client.Server) (remote.Remote, error)) (r remote.Remote, err error) {
	finder := &tokenFinder{Options: o}
	if finder.location, err = parseServer(location); err != nil {
		return nil, err
	}
	server, err := finder.dial(ctx)
	if err == nil {
		if r, err = open(server); err != nil {
			_ = server.Close()
		}
	}
	refused := errors.Is(err, remote.ErrSignIn)
	if finder.fromKeyring != "" && (refused || err == nil || errors.Is(err, remote.ErrNoRepository)) {
		o.Keyring.Report(ctx, finder.location.Origin(), !refused)
	}
	if refused {
		err = &SignInError{finder.location.Origin(), err}
	}
	return r, err
}

// SignInError matches remote.ErrSignIn, and says where to sign in.
type SignInError struct {
	Origin string
	Err    error
}

func (e *SignInError) Error() string { return e.Err.Error() }
func (e *SignInError) Unwrap() error { return e.Err }

// Server is what a server tells anyone who asks.
type Server struct {
	// Origin is its URL with no path, and Address the name under which package login knows it.
	Origin, Address string
	IsSecure        bool
	NeedsToken      bool
	// Provider has an issuer if users sign in with OIDC.
	Provider login.Provider
}

// ParseServer returns the names of the server at a URL, without asking it anything.
func ParseServer(url string) (Server, error) {
	location, err := parseServer(url)
	return Server{Origin: location.Origin(), Address: location.Server(), IsSecure: location.IsSecure()}, err
}

// Ask describes the server at a URL, which need not name a repository. It sends no token.
func (o Options) Ask(ctx context.Context, url string) (Server, error) {
	described, err := ParseServer(url)
	if err != nil {
		return described, err
	}
	location, _ := parseServer(url)
	server, err := (&tokenFinder{Options: Options{AuthorityFile: o.AuthorityFile}, location: location, asked: true}).dial(ctx)
	if err != nil {
		return described, err
	}
	described.NeedsToken, described.Provider = server.NeedsToken(), server.Provider()
	return described, server.Close()
}

// User returns the name by which the server at a URL knows the caller. It fails with
// remote.ErrSignIn if that does not accept the token.
func (o Options) User(ctx context.Context, url string) (string, error) {
	location, err := parseServer(url)
	if err != nil {
		return "", err
	}
	server, err := (&tokenFinder{Options: o, location: location}).dial(ctx)
	if err != nil {
		return "", err
	}
	user, err := server.User(ctx)
	return user, errors.Join(err, server.Close())
}
