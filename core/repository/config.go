package repository

import (
	"fmt"
	"runtime"

	"github.com/lorebridge/lorebridge/core/internal/tomlfile"
	"github.com/lorebridge/lorebridge/core/sharedstore"
)

const defaultStoreSize = 10 << 30

// Config is the file .lore/config.toml. Keys that it does not know are kept and ignored.
type Config struct {
	// Remote is a location for package connect, or empty.
	Remote string `toml:"remote_url"`
	// EarlierRemotes are asked for history that neither this clone nor Remote has.
	EarlierRemotes []string `toml:"earlier_remote_urls"`
	Identity       string   `toml:"identity"`
	Store          struct {
		// MaxSize is the bytes above which what can be fetched again is evicted.
		MaxSize int64 `toml:"max_size"`
		// VerifyWrite reads each new fragment back before anything names it.
		VerifyWrite bool `toml:"verify_write"`
	} `toml:"store"`
	File struct {
		// These are off for a file system that has no symbolic links or no executable bit.
		Symlinks    bool `toml:"symlinks"`
		Executables bool `toml:"executables"`
	} `toml:"file"`
	Shared SharedConfig `toml:"shared_store_to_use"`
}

const sharedTable = "shared_store_to_use"

// SharedConfig is zero unless the working tree was made on a shared store.
type SharedConfig struct {
	Use bool `toml:"use_shared_store"`
	// Path is the store's directory, and Part names the repository in it.
	Path string `toml:"shared_store_path"`
	Part string `toml:"repository"`
}

// readConfig takes what a file leaves out of [store] from the shared store's, if any.
func readConfig(path string) (c Config, err error) {
	c.Store.MaxSize = defaultStoreSize
	c.File.Symlinks, c.File.Executables = runtime.GOOS != "windows", runtime.GOOS != "windows"
	defaults := c
	if err = tomlfile.Read(path, &c); err == nil && c.Shared.Part != "" {
		if err = tomlfile.Read(sharedstore.Store{Dir: c.Shared.Path}.ConfigPath(), &defaults); err == nil {
			c.Store = defaults.Store
			err = tomlfile.Read(path, &c)
		}
	}
	if err == nil && c.Store.MaxSize <= 0 {
		err = fmt.Errorf("%s: max_size must be a positive number of bytes; correct the file", path)
	}
	return c, err
}

// Config returns the settings.
func (r *Repository) Config() Config { return r.config }

// configure changes some keys at the top of the file.
func (r *Repository) configure(values map[string]any) (err error) {
	if r.options.DryRun {
		return nil
	}
	path := r.control("config.toml")
	if err = tomlfile.Set(path, values); err == nil {
		r.config, err = readConfig(path)
	}
	return err
}
