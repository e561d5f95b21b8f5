package login

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/url"
	"slices"

	"golang.org/x/oauth2"

	"github.com/lorebridge/lorebridge/core/internal/openid"
)

// Provider is an OpenID Connect provider, as a server advertises it.
type Provider struct {
	// Issuer must be an https URL, except on loopback.
	Issuer   string   `json:"issuer"`
	ClientID string   `json:"clientId"`
	Scopes   []string `json:"scopes,omitempty"`
	// Audience is what the server wants in "aud", if that is known. It is asked for,
	// and decides between the access token and the ID token.
	Audience string `json:"audience,omitempty"`
}

// discover returns the provider's settings, and the context in which to use them.
func (p Provider) discover(ctx context.Context) (context.Context, *oauth2.Config, error) {
	if p.ClientID == "" {
		return nil, nil, errors.New("no client id was given for the sign-in provider")
	}
	found, err := openid.Discover(ctx, p.Issuer)
	if err != nil {
		return nil, nil, fmt.Errorf("finding the sign-in provider: %w", err)
	}
	if found.Token == "" {
		return nil, nil, fmt.Errorf("the provider %s has no token endpoint", p.Issuer)
	}
	return context.WithValue(ctx, oauth2.HTTPClient, openid.Client), &oauth2.Config{
		ClientID: p.ClientID, Scopes: p.Scopes,
		Endpoint: oauth2.Endpoint{TokenURL: found.Token, DeviceAuthURL: found.Device, AuthStyle: oauth2.AuthStyleInParams},
	}, nil
}

// parameters returns what to ask for besides the scopes.
func (p Provider) parameters() url.Values {
	if p.Audience == "" || p.Audience == p.ClientID {
		return nil
	}
	return url.Values{"audience": {p.Audience}}
}

// credential picks the token that a server can verify. As in Epic's client that is
// the access token, unless it is opaque or meant for another audience.
func (p Provider) credential(granted *oauth2.Token) (Credential, error) {
	suits := func(token string) bool {
		c := readClaims(token)
		return c != nil && (p.Audience == "" || slices.Contains(c.list("aud"), p.Audience))
	}
	token := granted.AccessToken
	if id, _ := granted.Extra("id_token").(string); !suits(token) && suits(id) {
		token = id
	}
	if !isSendable(token) || readClaims(token) == nil {
		return Credential{}, fmt.Errorf("the provider %s gave no JWT, so a Lore server could not verify its token", p.Issuer)
	}
	// The stated life is counted on our clock, so it holds even if that is wrong.
	expires := cmp.Or(granted.Expiry, readClaims(token).expiry())
	if token != granted.AccessToken {
		expires = readClaims(token).expiry()
	}
	return Credential{Token: token, Expires: expires, Provider: p, RefreshToken: granted.RefreshToken}, nil
}

func (c Credential) renew(ctx context.Context) (Credential, error) {
	if c.RefreshToken == "" {
		return ClientLogin(ctx, c.Provider)
	}
	ctx, config, err := c.Provider.discover(ctx)
	if err != nil {
		return Credential{}, err
	}
	granted, err := config.TokenSource(ctx, &oauth2.Token{RefreshToken: c.RefreshToken}).Token()
	if errorCode(err) == "invalid_grant" {
		return Credential{}, fmt.Errorf("%w: %w", ErrExpired, explain(err))
	} else if err != nil {
		return Credential{}, explain(err)
	}
	renewed, err := c.Provider.credential(granted)
	if err != nil {
		return Credential{}, fmt.Errorf("%w: %w", ErrExpired, err) // Some providers give an ID token only once.
	}
	return renewed, nil
}

func errorCode(err error) string {
	if refused, ok := errors.AsType[*oauth2.RetrieveError](err); ok {
		return refused.ErrorCode
	}
	return ""
}

// explain leaves out the body of a response, which may echo the secrets sent.
func explain(err error) error {
	refused, ok := errors.AsType[*oauth2.RetrieveError](err)
	switch {
	case !ok:
		return err
	case refused.ErrorDescription != "":
		return fmt.Errorf("the provider answered %s (%s)", refused.ErrorCode, refused.ErrorDescription)
	}
	return fmt.Errorf("the provider answered %s", cmp.Or(refused.ErrorCode, refused.Response.Status))
}
