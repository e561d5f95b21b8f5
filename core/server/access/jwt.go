package access

import (
	"errors"
	"fmt"
	"time"

	"github.com/golang-jwt/jwt/v5"
)

// ownIssuer is no host name, since Epic's client would send tokens to such a host.
const ownIssuer = "urn:lorebridge:server"

var ownMethod = jwt.SigningMethodHS256

type ownClaims struct {
	jwt.RegisteredClaims
	Name              string   `json:"name"`
	PreferredUsername string   `json:"preferred_username"`
	Environment       string   `json:"env"`
	IdentityProvider  string   `json:"idp"`
	RootDomains       []string `json:"root_domains,omitempty"`
}

func (k signingKey) sign(token Token) (string, error) {
	audience := token.Hosts
	if len(audience) == 0 {
		audience = []string{ownIssuer}
	}
	unsigned := jwt.NewWithClaims(ownMethod, ownClaims{
		RegisteredClaims: jwt.RegisteredClaims{
			Issuer: ownIssuer, Subject: token.User, Audience: audience, ID: token.ID,
			IssuedAt: jwt.NewNumericDate(token.Created), ExpiresAt: jwt.NewNumericDate(token.Expires),
		},
		Name: token.User, PreferredUsername: token.User,
		Environment: "lorebridge", IdentityProvider: "lorebridge", RootDomains: token.Hosts,
	})
	unsigned.Header["kid"] = k.ID
	return unsigned.SignedString(k.Secret)
}

// verify checks a token's signature and expiry. The audience needs no check: the
// key belongs to one server.
func (k signingKey) verify(token string, now func() time.Time) (*ownClaims, error) {
	claims := new(ownClaims)
	_, err := jwt.ParseWithClaims(token, claims, func(t *jwt.Token) (any, error) {
		if len(k.Secret) < secretSize || t.Header["kid"] != k.ID {
			return nil, jwt.ErrInvalidKey
		}
		return k.Secret, nil
	}, jwt.WithValidMethods([]string{ownMethod.Alg()}), jwt.WithIssuer(ownIssuer),
		jwt.WithExpirationRequired(), jwt.WithStrictDecoding(), jwt.WithTimeFunc(now))
	if err != nil {
		return nil, refusal(err, "this server")
	}
	return claims, nil
}

// refusal rewords the library's error, which may quote parts of the token.
func refusal(err error, signer string) error {
	switch {
	case errors.Is(err, jwt.ErrTokenMalformed):
		return badToken("it is not a whole JWT")
	case errors.Is(err, jwt.ErrTokenExpired):
		return errExpired
	case errors.Is(err, jwt.ErrTokenNotValidYet):
		return badToken("it is not valid yet")
	case errors.Is(err, jwt.ErrTokenRequiredClaimMissing):
		return badToken("it lacks one of the claims iss, aud and exp")
	}
	return badToken("it was not issued by %s", signer)
}

var errExpired = badToken("it has expired")

func badToken(format string, args ...any) error {
	return fmt.Errorf("%w: %s", ErrBadToken, fmt.Sprintf(format, args...))
}
