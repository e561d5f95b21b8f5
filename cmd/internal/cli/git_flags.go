package cli

import (
	"fmt"
	"os"
	"regexp"
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/lorebridge/lorebridge/cmd/internal/program"
	"github.com/lorebridge/lorebridge/core/repository"
)

// gitURL matches SCHEME://... and HOST:PATH, but not a drive's letter.
var gitURL = regexp.MustCompile(`^[^/\\]{2,}:`)

// checkGitFlags refuses the global flags that a command of `lore git` could not honour, given
// its Lore repository and its Git source, if it has one.
func checkGitFlags(c *cli.Context, lore, source string) error {
	for _, name := range []string{"identity", "identity-token", "access-token"} {
		if c.IsSet(name) {
			return program.UsageError(c, "--%s does not apply here; use `lore login`, LORE_TOKEN or Git's credential helper", name)
		}
	}
	if _, err := os.Stat(source); err != nil && c.Bool("offline") && gitURL.MatchString(source) && !strings.HasPrefix(source, "file://") {
		return fmt.Errorf("a Git URL is %w", repository.ErrOffline)
	}
	return requireOnline(c, lore)
}
