// Package helper is the git-remote-lore executable.
package helper

import (
	"fmt"
	"os"

	"github.com/lorebridge/lorebridge/cmd/internal/terminal"
	remotehelper "github.com/lorebridge/lorebridge/remote-helper"
)

const usage = `Git runs git-remote-lore for URLs that start with lore::, lore:// or lores://.
Put it on the PATH, then:

  git clone lore::/srv/game.lore
  git push lore::/srv/game.lore main
  git clone lores://lore.example.com/game
`

// Main runs the helper and returns its exit code.
func Main(args []string) int {
	if len(args) == 2 && (args[1] == "--help" || args[1] == "-h") {
		fmt.Print(usage)
		return 0
	}
	if len(args) != 3 && (len(args) < 2 || args[1] != remotehelper.AdapterFlag && args[1] != remotehelper.SSHFlag) {
		fmt.Fprint(os.Stderr, usage)
		return terminal.ExitUsage
	}
	ctx, stop := terminal.Start()
	defer stop()
	display := terminal.NewProgress(os.Stderr)
	var err error
	switch args[1] {
	case remotehelper.AdapterFlag:
		err = remotehelper.ServeLFSAdapter(ctx, os.Stdin, os.Stdout)
	case remotehelper.SSHFlag:
		err = remotehelper.ServeLFSSSH(ctx, args[2:], os.Stdin, os.Stdout)
	default:
		err = remotehelper.Serve(ctx, remotehelper.Config{
			Remote: args[1], Location: args[2], In: os.Stdin, Out: os.Stdout, Log: os.Stderr, Progress: display.Report,
		})
	}
	if display.Clear(); err == nil {
		return 0
	}
	failure := terminal.Explain(ctx, err)
	failure.Print(os.Stderr)
	return failure.Code
}
