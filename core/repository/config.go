package repository

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"runtime"

	"github.com/BurntSushi/toml"

	"github.com/lorebridge/lorebridge/core/disk"
	"github.com/lorebridge/lorebridge/core/textfile"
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
}

func readTOML(path string, into any) error {
	data, err := os.ReadFile(path)
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	} else if err != nil {
		return err
	}
	if _, err := toml.Decode(textfile.Decode(data), into); err != nil {
		return fmt.Errorf("%s: %w; correct the file", path, err)
	}
	return nil
}

func readConfig(path string) (c Config, err error) {
	c.Store.MaxSize = defaultStoreSize
	c.File.Symlinks, c.File.Executables = runtime.GOOS != "windows", runtime.GOOS != "windows"
	if err = readTOML(path, &c); err == nil && c.Store.MaxSize <= 0 {
		err = fmt.Errorf("%s: max_size must be a positive number of bytes; correct the file", path)
	}
	return c, err
}

// Config returns the settings.
func (r *Repository) Config() Config { return r.config }

// configure changes some keys at the top of the file.
func (r *Repository) configure(values map[string]any) (err error) {
	path, table := r.control("config.toml"), map[string]any{}
	if err := readTOML(path, &table); err != nil || r.options.DryRun {
		return err
	}
	for key, value := range values {
		table[key] = value
	}
	err = disk.WriteFile(path, func(w io.Writer) error {
		encoder := toml.NewEncoder(w)
		encoder.Indent = ""
		return encoder.Encode(table)
	})
	if err == nil {
		r.config, err = readConfig(path)
	}
	return err
}
