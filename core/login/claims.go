package login

import (
	"cmp"
	"encoding/base64"
	"encoding/json"
	"errors"
	"slices"
	"strings"
	"time"
)

// Identity is what a token says of itself. Nothing in it has been verified.
type Identity struct {
	// User is the subject, which Lore takes as the user's id. Name is for display.
	User, Name string
	Issuer     string
	// Expires is zero if the token does not say.
	Expires time.Time
}

// Inspect reads a JWT without checking its signature.
func Inspect(token string) (Identity, error) {
	c := readClaims(token)
	if c == nil {
		return Identity{}, errors.New("the token is not a whole JWT")
	}
	name := cmp.Or(c.text("preferred_username"), c.text("email"), c.text("name"), c.text("sub"))
	return Identity{User: c.text("sub"), Name: name, Issuer: c.text("iss"), Expires: c.expiry()}, nil
}

// claims is untyped, so that one odd claim does not hide the others.
type claims map[string]any

// readClaims returns nil if the token is no JWT.
func readClaims(token string) claims {
	parts := strings.Split(token, ".")
	if len(parts) != 3 {
		return nil
	}
	var c claims
	payload, err := base64.RawURLEncoding.DecodeString(strings.TrimRight(parts[1], "="))
	if err != nil || json.Unmarshal(payload, &c) != nil {
		return nil
	}
	return c
}

func (c claims) text(name string) string {
	text, _ := c[name].(string)
	return text
}

// list reads a claim that is one text or several.
func (c claims) list(name string) (texts []string) {
	values, isList := c[name].([]any)
	if !isList {
		values = []any{c[name]}
	}
	for _, value := range values {
		if text, ok := value.(string); ok {
			texts = append(texts, text)
		}
	}
	return texts
}

// lastSecond ends the year 9999, after which RFC 3339 has no form for a time.
const lastSecond = 253402300799

func (c claims) expiry() time.Time {
	seconds, ok := c["exp"].(float64)
	if !ok {
		return time.Time{}
	}
	return time.Unix(int64(min(max(seconds, 0), lastSecond)), 0).UTC()
}

// allow reports whether the token may be sent to a canonical host.
func (c claims) allow(host string) bool {
	return c["root_domains"] == nil ||
		slices.ContainsFunc(c.list("root_domains"), func(domain string) bool { return within(host, domain) })
}
