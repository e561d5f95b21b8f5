package cli

import (
	"os"
	"regexp"
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/lorebridge/lorebridge/cmd/internal/program"
	"github.com/lorebridge/lorebridge/core/repository"
)

// hostAndName matches a URL without its scheme: a host that has a dot or a port, then a path.
var hostAndName = regexp.MustCompile(`^(localhost|[\w-]+(\.[\w-]+)+|([\w.-]{2,}|\[[0-9a-fA-F:]+\]):[0-9]+)/.`)

// locate completes a location as Epic's CLI does, unless it starts with something on disk.
func locate(word string) string {
	first, _, _ := strings.Cut(word, "/")
	if _, err := os.Lstat(first); err == nil || word == "" {
		return word
	}
	if server := os.Getenv("LORE_REMOTE_URL"); server != "" && isPlainName(word) {
		word = strings.TrimSuffix(server, "/") + "/" + word
	}
	if hostAndName.MatchString(word) {
		return "lores://" + word
	}
	return word
}

func remoteCommand(out *program.Output) *cli.Command {
	examples := program.Examples("lore remote set lore://lore.example.com/game", "lore push")
	show := withRepository(out, func(_ *cli.Context, r *repository.Repository) error {
		location := r.Config().Remote
		if location == "" {
			return repository.ErrNoRemote
		}
		out.Event("repositoryConfigGet", fields{"key": "remote_url", "value": location})
		out.Result("%s", location)
		return nil
	})
	return &cli.Command{
		Name: "remote", Usage: "show or change where this clone pushes and syncs", Description: examples, Action: show,
		Subcommands: []*cli.Command{
			{Name: "show", Usage: "print the remote's location", Description: program.Examples("lore remote show"), Action: show},
			{
				Name: "set", Usage: "attach a remote, or move to another", ArgsUsage: "URL",
				Description: "The next push makes the repository there, if need be, and sends the branch's whole history.\n" +
					"What this clone never fetched is read from the earlier remote.\n\n" + examples,
				Action: withRepository(out, func(c *cli.Context, r *repository.Repository) error {
					if c.Args().First() == "" {
						return program.UsageError(c, "the URL is empty")
					}
					if err := r.SetRemote(c.Context, locate(c.Args().First())); err != nil {
						return err
					}
					out.Summary("%s the remote to %s. `lore push` fills it.", done(out, "Set", "set"), c.Args().First())
					return nil
				}),
			},
			{
				Name: "unset", Usage: "go on without a remote", Description: program.Examples("lore remote unset"),
				Action: withRepository(out, func(c *cli.Context, r *repository.Repository) error {
					if err := r.SetRemote(c.Context, ""); err != nil {
						return err
					}
					out.Summary("%s the remote.", done(out, "Detached", "detach"))
					return nil
				}),
			},
		},
	}
}
