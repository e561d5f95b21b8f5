package cli

import (
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/lorebridge/lorebridge/cmd/internal/program"
	"github.com/lorebridge/lorebridge/core/remote"
)

func forkCommand(out *program.Output) *cli.Command {
	return &cli.Command{
		Name: "fork", Usage: "make a repository on a server that starts as a copy of another", ArgsUsage: "URL NAME",
		Description: "The fork has the source's branches and tags, and access of its own. No content is copied.\n" +
			"It takes read access to the source, and write access to NAME.\n\n" +
			program.Examples("lore repository fork lore://lore.example.com/game mods/winter"),
		Action: func(c *cli.Context) error {
			source, name := locate(c.Args().Get(0)), c.Args().Get(1)
			if strings.Contains(name, "://") {
				return program.UsageError(c, "a fork is on its source's server, so give only its name")
			}
			err := requireOnline(c, source)
			if err != nil {
				return err
			}
			options, location, fork := repositoryOptions(c, out).Connect, name, remote.Listed{Name: name}
			if c.Bool("dry-run") {
				var existing remote.Remote
				if existing, err = options.Open(c.Context, source); err == nil {
					err = existing.Close()
				}
			} else {
				location, fork, err = options.Fork(c.Context, source, name)
			}
			if err != nil {
				return err
			}
			out.Event("repositoryFork", fields{"id": fork.ID, "name": fork.Name, "url": location, "source": source})
			out.Summary("%s %s as %s", done(out, "Forked", "fork"), source, location)
			notePreview(c, out)
			return nil
		},
	}
}
