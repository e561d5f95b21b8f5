package access

import (
	"errors"
	"fmt"
	"regexp"
	"slices"

	"github.com/lorebridge/lorebridge/core/internal/openid"
)

// OIDCConfig names an OpenID Connect provider.
type OIDCConfig struct {
	// Issuer is the provider's URL, exactly as its tokens give it. It must be https,
	// except on loopback.
	Issuer string
	// ClientID is the public client as which users sign in.
	ClientID string
	// Audience must be in a token's "aud". The default is ClientID.
	Audience string
	// UserClaim holds the user's name. The default is "sub", the one claim that a
	// provider must keep unique and never give to someone else. "email" counts only
	// with "email_verified". Any other is taken on trust, so users must not be able
	// to choose its value.
	UserClaim string
	// Scopes are what clients should ask for. The default is openid, profile and
	// offline_access, with email if that is the UserClaim.
	Scopes []string
}

// WithDefaults returns the settings that are in effect, as clients should be told them.
func (c OIDCConfig) WithDefaults() OIDCConfig {
	if c.Audience == "" {
		c.Audience = c.ClientID
	}
	if c.UserClaim == "" {
		c.UserClaim = "sub"
	}
	if len(c.Scopes) == 0 {
		if c.Scopes = []string{"openid", "profile", "offline_access"}; c.UserClaim == "email" {
			c.Scopes = append(c.Scopes, "email")
		}
	}
	return c
}

// ConfigError reports a setting that is wrong or missing.
type ConfigError struct {
	// Field is the name of a field of OIDCConfig.
	Field string
	Err   error
}

func (e *ConfigError) Error() string { return fmt.Sprintf("OIDC setting %s: %v", e.Field, e.Err) }

func (e *ConfigError) Unwrap() error { return e.Err }

var (
	scopeSyntax = regexp.MustCompile(`^[!#-\[\]-~]+$`) // RFC 6749, 3.3
	// impersonalClaims do not tell one user from another.
	impersonalClaims = []string{"iss", "aud", "azp", "exp", "iat", "nbf", "jti", "typ", "scope", "nonce", "email_verified"}
)

func (c OIDCConfig) check() error {
	missing := errors.New("it is required")
	switch {
	case c.Issuer == "":
		return &ConfigError{"Issuer", missing}
	case c.ClientID == "":
		return &ConfigError{"ClientID", missing}
	case slices.Contains(impersonalClaims, c.UserClaim):
		return &ConfigError{"UserClaim", fmt.Errorf("%q does not name a user; try sub or email", c.UserClaim)}
	}
	if err := openid.CheckURL(c.Issuer); err != nil {
		return &ConfigError{"Issuer", err}
	}
	for _, scope := range c.Scopes {
		if !scopeSyntax.MatchString(scope) {
			return &ConfigError{"Scopes", fmt.Errorf("%q is not a single scope", scope)}
		}
	}
	return nil
}
