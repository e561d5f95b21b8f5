// Package openid finds the endpoints of an OpenID Connect provider, for the client
// and the server alike, and keeps all traffic with it on TLS or on this machine.
package openid

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/netip"
	"net/url"
	"strings"
	"time"
)

const (
	timeout      = 15 * time.Second
	maxResponse  = 1 << 20
	maxRedirects = 5
)

// Endpoints is the part of a discovery document that Lorebridge uses.
type Endpoints struct {
	Issuer string `json:"issuer"`
	Keys   string `json:"jwks_uri"`
	Token  string `json:"token_endpoint"`
	Device string `json:"device_authorization_endpoint"`
}

// Client is for every request to a provider.
var Client = &http.Client{
	Timeout: timeout,
	CheckRedirect: func(next *http.Request, earlier []*http.Request) error {
		switch {
		case earlier[0].Method != http.MethodGet:
			return errors.New("refusing to follow a redirect with credentials")
		case len(earlier) > maxRedirects:
			return errors.New("too many redirects")
		}
		return checkReferral(earlier[0].URL.String(), next.URL.String())
	},
}

// CheckURL says why a provider cannot be trusted at an address, if it cannot.
func CheckURL(address string) error {
	u, err := url.Parse(address)
	if err == nil && u.Hostname() != "" && (u.Scheme == "https" || u.Scheme == "http" && isLoopback(u.Hostname())) {
		return nil
	}
	return fmt.Errorf("%q must be an https:// URL (http:// will do only on loopback)", address)
}

// checkReferral also keeps a remote provider from pointing at plain local services.
func checkReferral(from, to string) error {
	if isTLS(from) && !isTLS(to) {
		return fmt.Errorf("%q must be an https:// URL", to)
	}
	return CheckURL(to)
}

func isTLS(address string) bool { return strings.HasPrefix(strings.ToLower(address), "https://") }

func isLoopback(host string) bool {
	ip, err := netip.ParseAddr(host)
	return err == nil && ip.IsLoopback() || strings.EqualFold(host, "localhost")
}

// Discover reads an issuer's discovery document. Endpoints that it lacks are empty.
func Discover(ctx context.Context, issuer string) (Endpoints, error) {
	if err := CheckURL(issuer); err != nil {
		return Endpoints{}, err
	}
	var found Endpoints
	if err := Get(ctx, strings.TrimSuffix(issuer, "/")+"/.well-known/openid-configuration", &found); err != nil {
		return Endpoints{}, err
	}
	if found.Issuer != issuer {
		return Endpoints{}, fmt.Errorf("the provider calls itself %q, not %q; the two must match exactly", found.Issuer, issuer)
	}
	for _, address := range []string{found.Keys, found.Token, found.Device} {
		if err := checkReferral(issuer, address); address != "" && err != nil {
			return Endpoints{}, fmt.Errorf("the provider's endpoint %w", err)
		}
	}
	return found, nil
}

// Get reads a JSON document into result.
func Get(ctx context.Context, address string, result any) error {
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, address, nil)
	if err != nil {
		return err
	}
	response, err := Client.Do(request)
	if err != nil {
		return err
	}
	defer func() { _ = response.Body.Close() }()
	if response.StatusCode != http.StatusOK {
		return fmt.Errorf("%s answered %s", address, response.Status)
	}
	if err := json.NewDecoder(io.LimitReader(response.Body, maxResponse)).Decode(result); err != nil {
		return fmt.Errorf("reading %s: %w", address, err)
	}
	return nil
}
