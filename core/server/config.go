package server

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"time"

	"github.com/lorebridge/lorebridge/core/server/access"
)

// The ways in which users sign in.
const (
	AuthToken = "token"
	AuthOIDC  = "oidc"
	AuthNone  = "none"
)

// The reach of a lock.
const (
	LocksBranch     = "branch"
	LocksRepository = "repository"
)

// The settings that apply where a Config leaves them out.
const (
	DefaultListen      = "127.0.0.1:41337"
	DefaultHTTP        = "127.0.0.1:41339"
	DefaultHookTimeout = 30 * time.Second
	DefaultMaxRequests = 512
)

// Config says how a server runs. Only Data is required.
type Config struct {
	// Data is the directory of everything that the server keeps.
	Data string
	// Listen is the address for gRPC, on TCP, and for QUIC, on UDP. HTTP is that for
	// HTTP. Port 0 picks a free port.
	Listen, HTTP string

	// Auth is AuthToken, the default, or one of the other ways.
	Auth string
	OIDC access.OIDCConfig

	// TLS encrypts TCP too; QUIC always is. It is implied by CertFile and KeyFile,
	// without which the server makes a certificate for Hosts.
	TLS               bool
	CertFile, KeyFile string
	Hosts             []string

	// Locks is LocksBranch, the default, or LocksRepository.
	Locks string

	// CheckHooks may decline a push, and NotifyHooks hear of one that was accepted.
	// Each is an http or https URL, or a command with its arguments.
	CheckHooks, NotifyHooks []string
	HookTimeout             time.Duration
	// HookSecret signs what is posted to a URL.
	HookSecret string

	// MaxRequests is how many requests are worked on at once. One that has waited for
	// two seconds is told to slow down.
	MaxRequests int
	// NoBulk withholds Lorebridge's extension, so that its clients speak as to Epic's server.
	NoBulk bool

	// Extend, if not nil, starts an Extension once the data is open, before any request.
	Extend func(context.Context, *Server) (Extension, error)

	// Log is silent if nil.
	Log *slog.Logger
}

// SettingError reports a setting that is wrong or missing.
type SettingError struct {
	// Name is that of the setting's flag in lore-server, such as "tls-cert".
	Name string
	Err  error
}

func (e *SettingError) Error() string { return fmt.Sprintf("setting %s: %v", e.Name, e.Err) }
func (e *SettingError) Unwrap() error { return e.Err }

func wrongf(name, format string, args ...any) error {
	return &SettingError{name, fmt.Errorf(format, args...)}
}

// complete fills in the defaults and checks what needs no file or network.
func (c *Config) complete() error {
	c.Listen, c.HTTP = cmp.Or(c.Listen, DefaultListen), cmp.Or(c.HTTP, DefaultHTTP)
	c.Auth, c.Locks = cmp.Or(c.Auth, AuthToken), cmp.Or(c.Locks, LocksBranch)
	c.HookTimeout, c.MaxRequests = cmp.Or(c.HookTimeout, DefaultHookTimeout), cmp.Or(c.MaxRequests, DefaultMaxRequests)
	c.TLS, c.Log = c.TLS || c.CertFile != "", cmp.Or(c.Log, slog.New(slog.DiscardHandler))
	switch {
	case c.Data == "":
		return wrongf("data", "a directory is required")
	case c.Auth != AuthToken && c.Auth != AuthOIDC && c.Auth != AuthNone:
		return wrongf("auth", "%q is not %s, %s or %s", c.Auth, AuthToken, AuthOIDC, AuthNone)
	case c.Auth != AuthOIDC && c.OIDC.Issuer+c.OIDC.ClientID+c.OIDC.Audience+c.OIDC.UserClaim != "":
		return wrongf("auth", "it is %s, but there are oidc- settings; make it %s or leave them out", c.Auth, AuthOIDC)
	case c.Locks != LocksBranch && c.Locks != LocksRepository:
		return wrongf("locks", "%q is not %s or %s", c.Locks, LocksBranch, LocksRepository)
	case c.CertFile != "" && c.KeyFile == "":
		return wrongf("tls-key", "it is required with tls-cert")
	case c.CertFile == "" && c.KeyFile != "":
		return wrongf("tls-cert", "it is required with tls-key")
	case c.HookTimeout < 0:
		return wrongf("hook-timeout", "it must be positive")
	case c.MaxRequests < 0:
		return wrongf("max-requests", "it must be positive")
	}
	return nil
}

var oidcSettings = map[string]string{
	"Issuer": "oidc-issuer", "ClientID": "oidc-client-id", "Audience": "oidc-audience", "UserClaim": "oidc-user-claim", "Scopes": "oidc-scope",
}

func (c *Config) authenticator(ctx context.Context, accounts *access.Accounts) (access.Authenticator, error) {
	if c.Auth == AuthNone {
		return access.Open(), nil
	}
	if _, err := accounts.Users(ctx); err != nil {
		return nil, &SettingError{"data", err}
	}
	if c.Auth == AuthToken {
		return access.Tokens(accounts), nil
	}
	provider, err := access.OIDC(ctx, accounts, c.OIDC)
	if wrong := (*access.ConfigError)(nil); errors.As(err, &wrong) {
		err = &SettingError{oidcSettings[wrong.Field], wrong.Err}
	}
	return provider, err
}
