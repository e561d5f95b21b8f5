package serverapp

import (
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/lorebridge/lorebridge/core/server"
	"github.com/lorebridge/lorebridge/remote-helper/gitserver"
)

const defaultPackCache = "4GiB"

// readGitConfig needs the flags that readConfig has filled.
func readGitConfig(c *cli.Context, config server.Config) (gitserver.Config, error) {
	size, ok := parseSize(c.String("pack-cache"))
	if !ok {
		err := fmt.Errorf("%q is not a size such as 500MiB or 20GB", c.String("pack-cache"))
		return gitserver.Config{}, &server.SettingError{Name: "pack-cache", Err: err}
	}
	return gitserver.Config{Data: config.Data, PackCache: size, Log: config.Log}, nil
}

var sizePattern = regexp.MustCompile(`^(\d+(?:\.\d+)?) ?(?:([kmgt])(b|ib)?|b)?$`)

// parseSize reads a number of bytes. As in Git, a lone k, m, g or t is a power of 1024.
func parseSize(text string) (bytes int64, ok bool) {
	match := sizePattern.FindStringSubmatch(strings.ToLower(text))
	if match == nil {
		return 0, false
	}
	size, err := strconv.ParseFloat(match[1], 64)
	if base := 1024.0; match[2] != "" {
		if match[3] == "b" {
			base = 1000
		}
		size *= math.Pow(base, float64(strings.Index("kmgt", match[2])+1))
	}
	return int64(size), err == nil && size < math.MaxInt64
}
