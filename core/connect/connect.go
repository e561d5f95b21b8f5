// Package connect opens and creates repositories by location. A location is one of:
//
//	PATH, file://PATH       a directory
//	lore://HOST:PORT/NAME   a server, without TLS; the port is 41337 if left out
//	lores://HOST:PORT/NAME  a server with TLS; TCP port 443 and UDP port 41337 if left out
//	grpc://…, grpcs://…     the same, without ever trying QUIC
package connect

import (
	"context"
	"errors"
	"fmt"
	"net/url"
	"os"
	"path/filepath"
	"regexp"
	"strings"

	"github.com/lorebridge/lorebridge/core/disk"
	"github.com/lorebridge/lorebridge/core/internal/client"
	"github.com/lorebridge/lorebridge/core/internal/directory"
	"github.com/lorebridge/lorebridge/core/remote"
)

// ErrLocation reports text that is not a location.
var ErrLocation = errors.New("invalid location")

// Options say who connects, and how. The zero value takes a server's token and
// certificate authority from the environment and the saved logins; see package login.
type Options struct {
	// Identity names the user to a directory, or to a server that has no sign-in.
	Identity string
	// Token, if not empty, is the only token that is tried.
	Token string
	// Keyring, if not nil, is asked for a token when there is no other.
	Keyring Keyring
	// AuthorityFile is a PEM file of certificate authorities to trust besides the system's.
	AuthorityFile string
}

// Keyring is another program's store of tokens. origin is a URL with no path.
type Keyring interface {
	// Find returns "" if there is no token.
	Find(ctx context.Context, origin string) (string, error)
	// Report says what the server made of the token that Find returned.
	Report(ctx context.Context, origin string, accepted bool)
}

// Open opens a repository. It fails with remote.ErrNoRepository if there is none.
func Open(ctx context.Context, location string) (remote.Remote, error) {
	return Options{}.Open(ctx, location)
}

// Create makes an empty repository. It fails with remote.ErrExists if there is one.
func Create(ctx context.Context, location string, spec remote.NewRepository) (remote.Remote, error) {
	return Options{}.Create(ctx, location, spec)
}

// Open is the package's Open, with options.
func (o Options) Open(ctx context.Context, location string) (remote.Remote, error) {
	location, err := Absolute(location)
	switch {
	case err != nil:
		return nil, err
	case IsServer(location):
		return o.attach(ctx, location, func(s *client.Server) (remote.Remote, error) { return s.Open(ctx) })
	default:
		return directory.Open(ctx, location, o.Identity)
	}
}

// Create is the package's Create, with options.
func (o Options) Create(ctx context.Context, location string, spec remote.NewRepository) (remote.Remote, error) {
	location, err := Absolute(location)
	switch {
	case err != nil:
		return nil, err
	case IsServer(location):
		return o.attach(ctx, location, func(s *client.Server) (remote.Remote, error) { return s.Create(ctx, spec) })
	default:
		return directory.Create(ctx, location, o.Identity, spec)
	}
}

var schemePattern = regexp.MustCompile(`^([a-zA-Z][a-zA-Z0-9+.-]+)://`)

// IsServer reports whether a location is the URL of a server.
func IsServer(location string) bool {
	match := schemePattern.FindStringSubmatch(strings.TrimPrefix(location, "lore::"))
	return match != nil && client.IsScheme(match[1])
}

// Absolute returns a form of location that does not depend on the current
// directory. It accepts and drops the "lore::" that Git puts before a location.
func Absolute(location string) (string, error) {
	location = strings.TrimPrefix(location, "lore::")
	switch {
	case location == "":
		return "", fmt.Errorf("%w: it is empty; give the path of a directory or the URL of a server", ErrLocation)
	case IsServer(location):
		parsed, err := parseServer(location)
		if err == nil && parsed.Name == "" {
			err = fmt.Errorf("%w: it names no repository; add one, as in %s/NAME", ErrLocation, parsed)
		}
		return parsed.String(), err
	case !schemePattern.MatchString(location):
		return absolutePath(location)
	}
	parsed, err := url.Parse(location)
	if err != nil || parsed.Scheme != "file" || parsed.Path == "" || parsed.Host != "" && parsed.Host != "localhost" {
		return "", fmt.Errorf("%w: %s URLs are not supported; give the path of a directory, or a lore://, lores://, grpc:// or grpcs:// URL",
			ErrLocation, schemePattern.FindString(location))
	}
	path := filepath.FromSlash(parsed.Path)
	if len(path) > 0 && filepath.VolumeName(path[1:]) != "" {
		path = path[1:]
	}
	return disk.Abs(path)
}

// sshPattern matches what Git would take for a host and a path. One letter is a drive.
var sshPattern = regexp.MustCompile(`^[^/\\]{2,}:`)

// absolutePath reads a path as Git does, since no shell expands what follows "lore::".
func absolutePath(path string) (string, error) {
	if sshPattern.MatchString(path) {
		return "", fmt.Errorf("%w: for a server write lore://HOST/NAME, and for a directory with a colon in its name put ./ before it", ErrLocation)
	}
	if path == "~" || strings.HasPrefix(path, "~/") {
		home, err := os.UserHomeDir()
		if err != nil {
			return "", fmt.Errorf("%w: %w", ErrLocation, err)
		}
		path = home + path[1:]
	}
	return disk.Abs(path)
}
