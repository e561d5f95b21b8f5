package access

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"sync/atomic"
	"time"

	"github.com/go-jose/go-jose/v4"
	"github.com/golang-jwt/jwt/v5"
	"golang.org/x/sync/singleflight"

	"github.com/lorebridge/lorebridge/core/internal/openid"
)

const (
	// keyPause is the least time between fetches, so that made-up tokens cannot turn
	// the server on the provider.
	keyPause = 10 * time.Second
	// keyLife is the age at which keys are fetched again, to notice withdrawn ones.
	keyLife = 15 * time.Minute
)

// keySet follows a provider's signing keys. While the provider is down, the last
// keys stay in use.
type keySet struct {
	url      string
	now      func() time.Time
	current  atomic.Pointer[fetchedKeys]
	fetching singleflight.Group
}

type fetchedKeys struct {
	keys []jose.JSONWebKey
	// tried and err describe the latest fetch.
	tried time.Time
	err   error
}

func newKeySet(ctx context.Context, url string, now func() time.Time) (*keySet, error) {
	if url == "" {
		return nil, errors.New("the provider's discovery document has no jwks_uri")
	}
	keys, err := fetchKeys(ctx, url)
	if err != nil {
		return nil, err
	}
	s := &keySet{url: url, now: now}
	s.current.Store(&fetchedKeys{keys: keys, tried: now()})
	return s, nil
}

// find returns the keys with an id, or all if it is empty. It fails only if there is
// none and the provider cannot be asked.
func (s *keySet) find(ctx context.Context, id string) ([]jwt.VerificationKey, error) {
	current := s.current.Load()
	if found := current.matching(id); len(found) > 0 {
		if current.err != nil || s.now().Sub(current.tried) >= keyLife {
			s.refresh(ctx)
		}
		return found, nil
	}
	select {
	case <-s.refresh(ctx):
	case <-ctx.Done():
		return nil, ctx.Err()
	}
	current = s.current.Load()
	return current.matching(id), current.err
}

// refresh fetches the keys in the background, unless that was just tried.
func (s *keySet) refresh(ctx context.Context) <-chan singleflight.Result {
	return s.fetching.DoChan("", func() (any, error) {
		if last := s.current.Load(); s.now().Sub(last.tried) >= keyPause {
			keys, err := fetchKeys(context.WithoutCancel(ctx), s.url)
			if err != nil {
				keys = last.keys
			}
			s.current.Store(&fetchedKeys{keys, s.now(), err})
		}
		return nil, nil
	})
}

func (f *fetchedKeys) matching(id string) (found []jwt.VerificationKey) {
	for _, key := range f.keys {
		if id == "" || key.KeyID == id {
			found = append(found, key.Key)
		}
	}
	return found
}

func fetchKeys(ctx context.Context, url string) ([]jose.JSONWebKey, error) {
	var set struct{ Keys []json.RawMessage }
	if err := openid.Get(ctx, url, &set); err != nil {
		return nil, fmt.Errorf("fetching the provider's keys: %w", err)
	}
	var keys []jose.JSONWebKey
	for _, raw := range set.Keys {
		// A key of an unknown kind must not spoil the others (RFC 7517, 5).
		var key jose.JSONWebKey
		if key.UnmarshalJSON(raw) == nil && key.IsPublic() && (key.Use == "" || key.Use == "sig") {
			keys = append(keys, key)
		}
	}
	if len(keys) == 0 {
		return nil, fmt.Errorf("%s holds no public signing key", url)
	}
	return keys, nil
}
