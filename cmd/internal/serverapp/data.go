package serverapp

import (
	"cmp"
	"errors"
	"os"
	"path/filepath"
	"runtime"

	"github.com/urfave/cli/v2"

	"github.com/lorebridge/lorebridge/cmd/internal/program"
)

const dataVariable = "LORE_SERVER_DATA"

func dataFlag() cli.Flag {
	fallback, _ := defaultDataDir(runtime.GOOS)
	return &cli.StringFlag{
		Name: "data", Usage: "`DIR` that holds the server's data", DefaultText: "$" + dataVariable + ", or else " + fallback,
	}
}

// dataDir returns the absolute path of the data directory, which may not exist yet.
func dataDir(c *cli.Context) (string, error) {
	// An unset variable in a script must not select some other server's data.
	if c.IsSet("data") && c.String("data") == "" {
		return "", program.UsageError(c, "--data is empty")
	}
	settings, err := readFile(c)
	if err != nil {
		return "", err
	}
	if dir := cmp.Or(c.String("data"), os.Getenv(dataVariable), cmp.Or(settings["data"]...)); dir != "" {
		return filepath.Abs(dir)
	}
	dir, err := defaultDataDir(runtime.GOOS)
	if err != nil {
		return "", program.UsageError(c, "%v; name the data directory with --data or %s", err, dataVariable)
	}
	return dir, nil
}

// defaultDataDir is under the system's place for a user's durable data.
func defaultDataDir(system string) (string, error) {
	base := os.Getenv("XDG_DATA_HOME")
	if !filepath.IsAbs(base) {
		switch system {
		case "windows":
			base = os.Getenv("LOCALAPPDATA")
		case "darwin":
			base = filepath.Join(os.Getenv("HOME"), "Library", "Application Support")
		default:
			base = filepath.Join(os.Getenv("HOME"), ".local", "share")
		}
	}
	if !filepath.IsAbs(base) {
		return "", errors.New("this user has no home directory")
	}
	return filepath.Join(base, "lorebridge", "server"), nil
}
