// Package sharedstore makes and finds the stores that several working trees use together.
// Package repository does the using.
//
// A store belongs to one server, and serves all its repositories. All remotes that are
// directories count as one server.
//
// # Format
//
//	lorebridge-store   the line "Lorebridge shared store, format 1"
//	config.toml        remote_url names the server, and [store] has defaults for the working trees
//	repositories/NAME  what a working tree with a store of its own has in .lore/store
//
// NAME is the last part of the repository's name, a dash, and 16 hex digits of a hash of
// its whole name and its id.
package sharedstore

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"regexp"
	"strings"

	"github.com/lorebridge/lorebridge/core/connect"
	"github.com/lorebridge/lorebridge/core/disk"
	"github.com/lorebridge/lorebridge/core/internal/client"
	"github.com/lorebridge/lorebridge/core/internal/marker"
	"github.com/lorebridge/lorebridge/core/internal/tomlfile"
	"github.com/lorebridge/lorebridge/core/storage"
)

// Directories is the Server of the remotes that are directories.
const Directories = "directories"

// ErrOtherServer reports a store that belongs to another server.
var ErrOtherServer = errors.New("a shared store serves one server")

var format = marker.Marker{File: "lorebridge-store", What: "shared store", Version: 1}

// Store is a place for a shared store.
type Store struct {
	// Dir is absolute.
	Dir string
	// Server is a host, with its port unless that is the usual one, or Directories.
	Server string
}

// split returns the server of a location, and the repository's name there, which may be empty.
func split(location string) (server, name string, err error) {
	if !connect.IsServer(location) {
		name, err = connect.Absolute(location)
		return Directories, filepath.ToSlash(name), err
	}
	parsed, err := client.Parse(strings.TrimPrefix(location, "lore::"))
	if err != nil {
		return "", "", fmt.Errorf("%w: %w", connect.ErrLocation, err)
	}
	return serverName(parsed.Origin()), parsed.Name, nil
}

// serverName leaves out of a URL what does not tell one server from another.
func serverName(origin string) string {
	if _, host, found := strings.Cut(origin, "://"); found {
		origin = host
	}
	return strings.TrimSuffix(strings.TrimSuffix(origin, "/"), ":41337")
}

var unsafeInName = regexp.MustCompile(`[^\w.-]`)

func fileName(text string) string {
	return fmt.Sprintf("%.100s", unsafeInName.ReplaceAllString(text, "_"))
}

// Under returns the store for a location's server at a path: the one that is there, or else
// one in a subdirectory for that server.
func Under(dir, location string) (s Store, err error) {
	if s.Server, _, err = split(location); err != nil {
		return s, err
	}
	if s.Dir, err = disk.Abs(dir); err == nil && !s.Exists() {
		s.Dir = filepath.Join(s.Dir, fileName(s.Server))
	}
	if err != nil || !s.Exists() {
		return s, err
	}
	found, err := Open(s.Dir)
	if err == nil && found.Server != s.Server {
		err = fmt.Errorf("%w, and the one at %s is for %s; choose another path", ErrOtherServer, s.Dir, found.Server)
	}
	return s, err
}

// Open returns the store in a directory. If there is none, the error matches fs.ErrNotExist.
func Open(dir string) (Store, error) {
	s := Store{Dir: dir}
	if err := format.Check(dir); err != nil {
		return s, err
	}
	var config struct {
		Server string `toml:"remote_url"`
	}
	err := tomlfile.Read(s.ConfigPath(), &config)
	s.Server = serverName(config.Server)
	return s, err
}

// Exists reports whether the store has been made.
func (s Store) Exists() bool {
	_, err := os.Stat(filepath.Join(s.Dir, format.File))
	return err == nil
}

// Create makes the store, unless it exists. Many may do so at once.
func (s Store) Create() error {
	if s.Exists() {
		return nil
	}
	if err := os.MkdirAll(s.repositories(), 0o777); err != nil {
		return err
	}
	if err := tomlfile.Set(s.ConfigPath(), map[string]any{"remote_url": s.Server}); err != nil {
		return err
	}
	return errors.Join(format.Write(s.Dir), disk.SyncDir(filepath.Dir(s.Dir)))
}

// ConfigPath returns the name of the store's settings.
func (s Store) ConfigPath() string { return filepath.Join(s.Dir, "config.toml") }

func (s Store) repositories() string { return filepath.Join(s.Dir, "repositories") }

// PartName returns the name of a repository's part of a store. A repository that is deleted
// and made again, or a directory that is copied, gets another.
func PartName(location string, id storage.ID) (string, error) {
	_, name, err := split(location)
	sum := sha256.Sum256(append(id[:], name...))
	return fmt.Sprintf("%s-%x", fileName(path.Base(name)), sum[:8]), err
}

// PartDir returns the directory of a repository's part.
func (s Store) PartDir(name string) string { return filepath.Join(s.repositories(), name) }

// Parts returns the names of the parts that the store has.
func (s Store) Parts() (names []string, err error) {
	entries, err := os.ReadDir(s.repositories())
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	}
	for _, entry := range entries {
		if entry.IsDir() {
			names = append(names, entry.Name())
		}
	}
	return names, err
}
