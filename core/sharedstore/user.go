package sharedstore

import (
	"context"
	"maps"
	"os"
	"path/filepath"
	"slices"

	"github.com/lorebridge/lorebridge/core/disk"
	"github.com/lorebridge/lorebridge/core/internal/tomlfile"
)

// User keeps a user's choice of stores in their config.toml, which Epic's CLI reads too.
type User struct {
	// ConfigDir holds that file, and DataDir the stores that were given no other place.
	ConfigDir, DataDir string
}

// Settings is what the user has chosen.
type Settings struct {
	// UseAutomatically makes every new working tree use its server's default store.
	UseAutomatically bool `toml:"use_shared_store_automatically"`
	// Defaults is by server.
	Defaults map[string]Default `toml:"default_shared_stores"`
	// Known lists the directories of the stores that were made or used, default or not.
	Known []string `toml:"known_shared_stores"`
}

// Default is the store that a server's working trees use unless they are given another.
type Default struct {
	Dir string `toml:"path_to_store"`
}

func (u User) path() string { return filepath.Join(u.ConfigDir, "config.toml") }

// Settings reads the file.
func (u User) Settings() (s Settings, err error) {
	err = tomlfile.Read(u.path(), &s)
	written := s.Defaults
	s.Defaults = map[string]Default{}
	for _, server := range slices.Sorted(maps.Keys(written)) {
		s.Defaults[serverName(server)] = written[server]
		s.Known = append(s.Known, written[server].Dir)
	}
	slices.Sort(s.Known)
	s.Known = slices.Compact(s.Known)
	return s, err
}

// Default returns the default store for a location's server, which need not exist.
func (u User) Default(location string) (Store, error) {
	server, _, err := split(location)
	if err != nil {
		return Store{}, err
	}
	settings, err := u.Settings()
	if chosen := settings.Defaults[server]; err != nil || chosen.Dir != "" {
		return Store{chosen.Dir, server}, err
	}
	return Under(u.DataDir, location)
}

// Remember adds a store to those that are known, and may make it its server's default.
func (u User) Remember(ctx context.Context, s Store, asDefault bool) error {
	if now, err := u.Settings(); err != nil || slices.Contains(now.Known, s.Dir) && (!asDefault || now.Defaults[s.Server].Dir == s.Dir) {
		return err
	}
	return u.update(ctx, func(now Settings) map[string]any {
		if asDefault {
			now.Defaults[s.Server] = Default{s.Dir}
		}
		others := slices.DeleteFunc(now.Known, func(dir string) bool { return dir == s.Dir || !Store{Dir: dir}.Exists() })
		return map[string]any{"default_shared_stores": now.Defaults, "known_shared_stores": append(others, s.Dir)}
	})
}

// SetUseAutomatically changes that setting.
func (u User) SetUseAutomatically(ctx context.Context, on bool) error {
	return u.update(ctx, func(Settings) map[string]any { return map[string]any{"use_shared_store_automatically": on} })
}

func (u User) update(ctx context.Context, changes func(Settings) map[string]any) error {
	if err := os.MkdirAll(u.ConfigDir, 0o700); err != nil {
		return err
	}
	unlock, err := disk.Lock(ctx, u.path()+".lock")
	if err != nil {
		return err
	}
	defer unlock()
	now, err := u.Settings()
	if err != nil {
		return err
	}
	return tomlfile.Set(u.path(), changes(now))
}
