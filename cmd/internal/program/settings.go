package program

import (
	"cmp"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"

	"github.com/BurntSushi/toml"

	"github.com/lorebridge/lorebridge/core/textfile"
)

// userSettings is the user's cli.toml, which Epic's CLI reads too.
type userSettings struct {
	// Pager is nil if it is not set, and empty for none.
	Pager     *string `toml:"pager"`
	Editor    string  `toml:"editor"`
	MergeTool string  `toml:"merge_tool"`
	DiffTool  string  `toml:"diff_tool"`
}

// DiffTool returns the command line that the user has set for showing differences, if any.
func (o *Output) DiffTool() string { return cmp.Or(os.Getenv("LORE_DIFF_TOOL"), o.settings().DiffTool) }

// MergeTool returns the command line that the user has set for resolving conflicts, if any.
func (o *Output) MergeTool() string {
	return cmp.Or(os.Getenv("LORE_MERGE_TOOL"), o.settings().MergeTool)
}

// UserDir returns the directory of the user's configuration, which is that of Epic's CLI.
func UserDir() (string, error) {
	if moved := os.Getenv("LORE_GLOBAL_PATH"); moved != "" {
		return filepath.Join(moved, "config"), nil
	}
	switch runtime.GOOS {
	case "windows":
		local, err := os.UserCacheDir() // This is %LOCALAPPDATA%.
		return filepath.Join(local, "Epic Games", "lore", "config"), err
	case "darwin":
		support, err := os.UserConfigDir()
		return filepath.Join(support, "com.epicgames.lore"), err
	default:
		config, err := os.UserConfigDir()
		return filepath.Join(config, "lore"), err
	}
}

// loadSettings only warns of a bad file, since no command depends on it.
func (o *Output) loadSettings() (settings userSettings) {
	dir, err := UserDir()
	if err != nil {
		return settings
	}
	path := filepath.Join(dir, "cli.toml")
	data, err := os.ReadFile(path)
	if err == nil {
		_, err = toml.Decode(textfile.Decode(data), &settings)
	}
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		o.Warn("%s is not used: %v", path, err)
		return userSettings{}
	}
	return settings
}
