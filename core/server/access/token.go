package access

import (
	"cmp"
	"context"
	"crypto/rand"
	"encoding/hex"
	"fmt"
	"net/netip"
	"regexp"
	"slices"
	"strings"
	"time"
)

// DefaultTokenLife is how long a token lasts unless another time is asked for.
const DefaultTokenLife = 90 * 24 * time.Hour

const (
	idSize     = 8
	secretSize = 32
)

// Token describes an issued token. It is no secret.
type Token struct {
	ID      string    `json:"id"`
	User    string    `json:"user"`
	Label   string    `json:"label,omitempty"`
	Hosts   []string  `json:"hosts,omitempty"`
	Created time.Time `json:"created"`
	Expires time.Time `json:"expires"`
}

// TokenOptions describes a token to issue. All fields are optional.
type TokenOptions struct {
	// Life is rounded down to whole seconds. Zero means DefaultTokenLife.
	Life  time.Duration
	Label string
	// Hosts tells clients to send the token only to these hosts and their subdomains.
	Hosts []string
}

// IssueToken returns a new token for a user, and its description. The token itself
// is not kept.
func (a *Accounts) IssueToken(ctx context.Context, user string, options TokenOptions) (string, Token, error) {
	token, err := describeToken(user, options, a.now())
	if err != nil {
		return "", Token{}, err
	}
	var signed string
	err = a.updateUser(ctx, user, func(d *document, _ account) (err error) {
		if len(d.Key.Secret) < secretSize {
			d.Key = signingKey{ID: newID(), Secret: randomBytes(secretSize)}
		}
		d.Tokens = with(d.Tokens, token.ID, token)
		signed, err = d.Key.sign(token)
		return err
	})
	if err != nil {
		return "", Token{}, err
	}
	return signed, token, nil
}

// RevokeToken ends the token with an id.
func (a *Accounts) RevokeToken(ctx context.Context, id string) error {
	// What is no id may be the token itself, which must not reach a log.
	if _, err := hex.DecodeString(id); err != nil || len(id) != 2*idSize {
		return fmt.Errorf("%w token id: it must be %d hex digits", ErrInvalid, 2*idSize)
	}
	return a.update(ctx, func(d *document) error {
		if _, exists := d.Tokens[id]; !exists {
			return fmt.Errorf("%w with the id %s", ErrUnknownToken, id)
		}
		delete(d.Tokens, id)
		return nil
	})
}

// Tokens lists the live tokens of a user, or of all if user is empty, in order of
// user and age.
func (a *Accounts) Tokens(ctx context.Context, user string) ([]Token, error) {
	d, err := a.store.Load(ctx)
	if err != nil {
		return nil, err
	}
	if _, exists := d.Users[user]; user != "" && !exists {
		return nil, unknownUser(user)
	}
	var tokens []Token
	for _, token := range d.Tokens {
		if (user == "" || token.User == user) && a.now().Before(token.Expires) {
			token.Hosts = slices.Clone(token.Hosts)
			tokens = append(tokens, token)
		}
	}
	slices.SortFunc(tokens, func(a, b Token) int {
		return cmp.Or(cmp.Compare(a.User, b.User), a.Created.Compare(b.Created), cmp.Compare(a.ID, b.ID))
	})
	return tokens, nil
}

var hostName = regexp.MustCompile(`^[a-z0-9_-]+(\.[a-z0-9_-]+)*$`)

func describeToken(user string, options TokenOptions, now time.Time) (Token, error) {
	life := cmp.Or(options.Life, DefaultTokenLife)
	if life < time.Second {
		return Token{}, fmt.Errorf("%w life %v: a token must last at least a second", ErrInvalid, life)
	}
	if !isPlainText(options.Label) {
		return Token{}, fmt.Errorf("%w label: it must be at most %d bytes of printable text", ErrInvalid, maxNameLength)
	}
	now = now.UTC().Truncate(time.Second)
	token := Token{ID: newID(), User: user, Label: options.Label, Created: now, Expires: now.Add(life.Truncate(time.Second))}
	for _, host := range options.Hosts {
		name := strings.ToLower(host)
		if _, err := netip.ParseAddr(name); err != nil && !hostName.MatchString(name) {
			return Token{}, fmt.Errorf("%w host %q: it must be a name or address with no scheme, port or *", ErrInvalid, host)
		}
		token.Hosts = append(token.Hosts, name)
	}
	return token, nil
}

func newID() string { return hex.EncodeToString(randomBytes(idSize)) }

func randomBytes(n int) []byte {
	b := make([]byte, n)
	_, _ = rand.Read(b) // It never fails.
	return b
}
