package access

import (
	"context"
	"crypto/sha256"
	"errors"
	"time"

	"github.com/golang-jwt/jwt/v5"
	lru "github.com/hashicorp/golang-lru/v2"

	"github.com/lorebridge/lorebridge/core/internal/openid"
)

const (
	// clockSkew is how far our clock may be from the provider's.
	clockSkew = 30 * time.Second
	// A verified token is remembered, since a public-key signature is slow to check,
	// but not for long, since the provider may withdraw the key.
	rememberedTokens = 4096
	rememberFor      = time.Minute
)

// providerMethods has no HMAC, with which a public key could pass for a secret.
var providerMethods = []string{"RS256", "RS384", "RS512", "PS256", "PS384", "PS512", "ES256", "ES384", "ES512", "EdDSA"}

// OIDC returns an Authenticator that accepts a provider's JWTs, and the tokens
// issued by accounts. Rights come from accounts alone: someone who was never added
// has only the grants to Everyone.
//
// It contacts the provider, and fails with a *ConfigError if that or a setting is at
// fault. The context covers only this call.
func OIDC(ctx context.Context, accounts *Accounts, config OIDCConfig) (Authenticator, error) {
	config = config.WithDefaults()
	if err := config.check(); err != nil {
		return nil, err
	}
	endpoints, err := openid.Discover(ctx, config.Issuer)
	if err != nil {
		return nil, &ConfigError{"Issuer", err}
	}
	keys, err := newKeySet(ctx, endpoints.Keys, accounts.now)
	if err != nil {
		return nil, &ConfigError{"Issuer", err}
	}
	verified, err := lru.New[[sha256.Size]byte, identity](rememberedTokens)
	if err != nil {
		return nil, err
	}
	return &provider{accounts: accounts, config: config, keys: keys, verified: verified, parser: jwt.NewParser(
		jwt.WithValidMethods(providerMethods), jwt.WithIssuer(config.Issuer), jwt.WithAudience(config.Audience),
		jwt.WithExpirationRequired(), jwt.WithLeeway(clockSkew), jwt.WithTimeFunc(accounts.now),
	)}, nil
}

type provider struct {
	accounts *Accounts
	config   OIDCConfig
	keys     *keySet
	parser   *jwt.Parser
	verified *lru.Cache[[sha256.Size]byte, identity]
}

// identity is whose a token is, and until when that needs no new check.
type identity struct {
	name  string
	until time.Time
}

func (p *provider) Authenticate(ctx context.Context, token string) (User, error) {
	d, err := p.accounts.loadFor(ctx, token)
	if err != nil {
		return User{}, err
	}
	digest := sha256.Sum256([]byte(token))
	if known, ok := p.verified.Get(digest); ok && p.accounts.now().Before(known.until) {
		return d.user(known.name), nil
	}
	var unverified jwt.RegisteredClaims
	if _, _, err := p.parser.ParseUnverified(token, &unverified); err == nil && unverified.Issuer == ownIssuer {
		return ownTokens{p.accounts}.check(d, token)
	}
	found, err := p.verify(ctx, token)
	if err != nil {
		return User{}, err
	}
	p.verified.Add(digest, found)
	return d.user(found.name), nil
}

func (p *provider) verify(ctx context.Context, token string) (identity, error) {
	var (
		claims = jwt.MapClaims{}
		outage error
	)
	_, err := p.parser.ParseWithClaims(token, claims, func(t *jwt.Token) (any, error) {
		var keys jwt.VerificationKeySet
		id, _ := t.Header["kid"].(string)
		keys.Keys, outage = p.keys.find(ctx, id)
		return keys, outage
	})
	switch {
	case outage != nil:
		return identity{}, outage
	case errors.Is(err, jwt.ErrTokenInvalidAudience):
		return identity{}, badToken("its audience does not include %q", p.config.Audience)
	case errors.Is(err, jwt.ErrTokenSignatureInvalid):
		p.keys.refresh(ctx) // The provider may have a new key under the old id, or under none.
		fallthrough
	case err != nil:
		return identity{}, refusal(err, p.config.Issuer)
	}
	name, err := userName(claims, p.config.UserClaim)
	if err != nil {
		return identity{}, err
	}
	until := p.accounts.now().Add(rememberFor)
	if expiry, _ := claims.GetExpirationTime(); expiry.Add(clockSkew).Before(until) { // The parser required it.
		until = expiry.Add(clockSkew)
	}
	return identity{name, until}, nil
}

func userName(claims jwt.MapClaims, claim string) (string, error) {
	name, _ := claims[claim].(string)
	if checkUserName(name) != nil {
		return "", badToken("its claim %q is missing, or is no valid user name", claim)
	}
	// Some providers send the flag as text.
	if verified := claims["email_verified"]; claim == "email" && verified != true && verified != "true" {
		return "", badToken("the provider has not verified the address %s", name)
	}
	return name, nil
}
