package lfs

import (
	"cmp"
	"context"
	"crypto/tls"
	"crypto/x509"
	"fmt"
	"net/http"
	"net/url"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"

	"github.com/lorebridge/lorebridge/bridge/git"
)

// host holds the connections to one scheme, host and port, and the credentials for it.
type host struct {
	transport *http.Transport

	mu      sync.Mutex
	current *url.Userinfo
	// keyring is set once Git was asked. isReported says that it has heard how its answer fared.
	keyring    *git.Keyring
	isReported bool
}

func (c *client) hostOf(target *url.URL) (*host, error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	origin := git.Origin(target)
	if known := c.hosts[origin]; known != nil {
		return known, nil
	}
	if target.Scheme != "http" && target.Scheme != "https" {
		return nil, fmt.Errorf("%w: %s gave a link that is not HTTP", ErrServer, &c.endpoint)
	}
	transport, err := newTransport(c.settings, target)
	if err != nil {
		return nil, err
	}
	h := &host{transport: transport}
	for _, named := range []*url.URL{c.gitURLAt(target), c.url} {
		if named != nil && git.Origin(named) == origin && hasPassword(named.User) {
			h.current = named.User
		}
	}
	c.hosts[origin] = h
	return h, nil
}

func hasPassword(user *url.Userinfo) bool {
	_, ok := user.Password()
	return ok
}

// login returns the credentials to send, or nil.
func (h *host) login(target *url.URL) *url.Userinfo {
	if hasPassword(target.User) {
		return target.User
	}
	h.mu.Lock()
	defer h.mu.Unlock()
	return h.current
}

// signIn reports whether there are other credentials to try than some that were refused.
func (h *host) signIn(ctx context.Context, c *client, target *url.URL, refused *url.Userinfo) bool {
	h.mu.Lock()
	defer h.mu.Unlock()
	switch {
	case hasPassword(target.User):
		return false
	case h.current != refused:
		return h.current != nil
	case h.keyring != nil && h.isReported && refused != nil:
		// They worked once, so they may be a token that the helper can renew.
	case h.keyring != nil && refused != nil:
		h.keyring.Report(ctx, "", false)
		h.current = nil
		return false
	case h.keyring != nil || refused != nil:
		return false
	}
	// Git keeps the credentials under the remote's URL.
	address := *cmp.Or(c.gitURLAt(target), target)
	address.RawQuery = ""
	keyring := &git.Keyring{Local: c.repository}
	found, _ := keyring.FindLogin(ctx, &address) // A cancellation shows in the next step.
	if found == nil && address.User != nil {
		found = url.UserPassword(address.User.Username(), "") // A token can stand as the name.
	}
	if refused != nil && (found == nil || *found == *refused) {
		return false
	}
	h.current, h.keyring, h.isReported = found, keyring, false
	return found != nil
}

// accept has Git's helpers keep credentials that have worked.
func (h *host) accept(ctx context.Context, login *url.Userinfo) {
	h.mu.Lock()
	defer h.mu.Unlock()
	if login != nil && login == h.current && h.keyring != nil && !h.isReported {
		h.isReported = true
		h.keyring.Report(ctx, "", true)
	}
}

// newTransport follows Git's settings for proxies and TLS.
func newTransport(settings git.Settings, target *url.URL) (*http.Transport, error) {
	setting := func(name, variable string) string {
		value := os.Getenv(variable)
		if matches := settings.HTTP(name, target); value == "" && len(matches) > 0 {
			value = matches[len(matches)-1].Value
		}
		if home, err := os.UserHomeDir(); err == nil && strings.HasPrefix(value, "~/") {
			return filepath.Join(home, value[2:])
		}
		return value
	}
	transport := &http.Transport{Proxy: http.ProxyFromEnvironment, ForceAttemptHTTP2: true, MaxIdleConnsPerHost: aheadObjects}
	if proxy := setting("proxy", ""); proxy != "" {
		if !strings.Contains(proxy, "://") {
			proxy = "http://" + proxy
		}
		address, err := url.Parse(proxy)
		if err != nil {
			return nil, fmt.Errorf("%w: Git's http.proxy is not a URL", ErrServer)
		}
		transport.Proxy = http.ProxyURL(address)
	}
	if target.Scheme != "https" {
		return transport, nil
	}
	isOff := slices.Contains([]string{"false", "no", "off", "0"}, strings.ToLower(setting("sslverify", "")))
	config := &tls.Config{InsecureSkipVerify: isOff || os.Getenv("GIT_SSL_NO_VERIFY") != ""}
	var authorities []string
	if dir := setting("sslcapath", "GIT_SSL_CAPATH"); dir != "" {
		authorities, _ = filepath.Glob(filepath.Join(dir, "*"))
	}
	bundle := setting("sslcainfo", "GIT_SSL_CAINFO")
	if bundle != "" {
		authorities = append(authorities, bundle)
	}
	for _, file := range authorities {
		text, err := os.ReadFile(file)
		if err != nil && file == bundle {
			return nil, fmt.Errorf("cannot read Git's http.sslCAInfo: %w", err)
		}
		config.RootCAs = cmp.Or(config.RootCAs, x509.NewCertPool())
		config.RootCAs.AppendCertsFromPEM(text)
	}
	if file := setting("sslcert", "GIT_SSL_CERT"); file != "" {
		certificate, err := tls.LoadX509KeyPair(file, cmp.Or(setting("sslkey", "GIT_SSL_KEY"), file))
		if err != nil {
			return nil, fmt.Errorf("cannot use Git's http.sslCert: %w", err)
		}
		config.Certificates = []tls.Certificate{certificate}
	}
	transport.TLSClientConfig = config
	return transport, nil
}
