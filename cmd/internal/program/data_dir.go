package program

import (
	"os"
	"path/filepath"
	"runtime"
)

// UserDataDir returns the directory of the user's shared stores, which is that of Epic's CLI.
func UserDataDir() (string, error) {
	config, err := UserDir()
	switch xdg := os.Getenv("XDG_DATA_HOME"); {
	case os.Getenv("LORE_GLOBAL_PATH") != "" || runtime.GOOS == "windows":
		return filepath.Join(filepath.Dir(config), "data"), err
	case runtime.GOOS == "darwin":
		return config, err
	case filepath.IsAbs(xdg):
		return filepath.Join(xdg, "lore"), nil
	default:
		home, err := os.UserHomeDir()
		return filepath.Join(home, ".local", "share", "lore"), err
	}
}
