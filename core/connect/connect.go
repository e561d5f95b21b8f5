// Package connect opens and creates repositories by location. A location is the
// path of a directory, or a file:// URL.
package connect

import (
	"context"
	"errors"
	"fmt"
	"net/url"
	"path/filepath"
	"regexp"
	"strings"

	"github.com/lorebridge/lorebridge/core/internal/directory"
	"github.com/lorebridge/lorebridge/core/remote"
)

// ErrLocation reports text that is not a location.
var ErrLocation = errors.New("invalid location")

// Open opens a repository. It fails with remote.ErrNoRepository if there is none.
func Open(ctx context.Context, location string) (remote.Remote, error) {
	dir, err := Absolute(location)
	if err != nil {
		return nil, err
	}
	return directory.Open(ctx, dir, "")
}

// Create makes an empty repository. It fails with remote.ErrExists if there is one.
func Create(ctx context.Context, location string, spec remote.NewRepository) (remote.Remote, error) {
	dir, err := Absolute(location)
	if err != nil {
		return nil, err
	}
	return directory.Create(ctx, dir, "", spec)
}

var schemePattern = regexp.MustCompile(`^[a-zA-Z][a-zA-Z0-9+.-]+://`)

// Absolute returns a form of location that does not depend on the current
// directory. It accepts and drops the "lore::" that Git puts before a location.
func Absolute(location string) (string, error) {
	location = strings.TrimPrefix(location, "lore::")
	if location == "" {
		return "", fmt.Errorf("%w: it is empty; give the path of a directory", ErrLocation)
	}
	if !schemePattern.MatchString(location) {
		return filepath.Abs(location)
	}
	parsed, err := url.Parse(location)
	if err != nil || parsed.Scheme != "file" || parsed.Host != "" && parsed.Host != "localhost" {
		return "", fmt.Errorf("%w: %s URLs are not supported; give the path of a directory", ErrLocation, schemePattern.FindString(location))
	}
	path := filepath.FromSlash(parsed.Path)
	if len(path) > 0 && filepath.VolumeName(path[1:]) != "" {
		path = path[1:]
	}
	return filepath.Abs(path)
}
