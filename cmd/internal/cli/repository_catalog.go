package cli

import (
	"cmp"
	"errors"
	"fmt"
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/lorebridge/lorebridge/cmd/internal/program"
	"github.com/lorebridge/lorebridge/cmd/internal/terminal"
	"github.com/lorebridge/lorebridge/core/connect"
	"github.com/lorebridge/lorebridge/core/remote"
	"github.com/lorebridge/lorebridge/core/repository"
)

// requireOnline fails if --offline rules out a location.
func requireOnline(c *cli.Context, location string) error {
	if c.Bool("offline") && connect.IsServer(location) {
		return fmt.Errorf("a server is %w", repository.ErrOffline)
	}
	return nil
}

func repositoryListCommand(out *program.Output) *cli.Command {
	return &cli.Command{
		Name: "list", Usage: "list the repositories of a server, or in a directory", ArgsUsage: "URL",
		Description: program.Examples("lore repository list lore://lore.example.com"),
		Action: func(c *cli.Context) error {
			out.Page()
			location := locateServer(c.Args().First())
			if err := requireOnline(c, location); err != nil {
				return err
			}
			all, err := repositoryOptions(c, out).Connect.List(c.Context, location)
			if err != nil {
				return err
			}
			var rows [][]string
			for _, listed := range all {
				out.Event("repositoryListEntry", fields{"id": listed.ID, "name": listed.Name, "description": listed.Description})
				rows = append(rows, []string{listed.Name, listed.ID.String(), strings.Join(strings.Fields(listed.Description), " ")})
			}
			if out.Table(rows); len(rows) == 0 {
				out.Remark("There is no repository there that you may read.")
			}
			return nil
		},
	}
}

// locateServer is locate for a URL that need not name a repository.
func locateServer(word string) string {
	const someName = "/name"
	return strings.TrimSuffix(locate(word+someName), someName)
}

func repositoryDeleteCommand(out *program.Output) *cli.Command {
	return &cli.Command{
		Name: "delete", Usage: "delete a repository from a server or a directory, for good", ArgsUsage: "URL",
		Description: "It asks first. On a server this takes an admin. Clones are not touched.\n\n" +
			program.Examples("lore repository delete lore://lore.example.com/prototype"),
		Flags: []cli.Flag{&cli.BoolFlag{Name: "force", Usage: "do not ask"}},
		Action: func(c *cli.Context) error {
			location, err := connect.Absolute(locate(c.Args().First()))
			if err = cmp.Or(err, requireOnline(c, location)); err != nil {
				return err
			}
			options := repositoryOptions(c, out).Connect
			if c.Bool("dry-run") || !c.Bool("force") {
				err = confirmDeletion(c, out, options, location)
			}
			if err == nil && !c.Bool("dry-run") {
				err = options.Delete(c.Context, location)
			}
			if errors.Is(err, remote.ErrNoRepository) {
				failure := terminal.Explain(c.Context, err)
				failure.Hint = "`lore repository list URL` shows what there is. A working tree is deleted like any directory."
				return failure
			} else if err != nil {
				return err
			}
			out.Event("repositoryDelete", fields{"url": location})
			out.Summary("%s the repository %s", done(out, "Deleted", "delete"), location)
			notePreview(c, out)
			return nil
		},
	}
}

// confirmDeletion asks only about a repository that exists, and not in a dry run.
func confirmDeletion(c *cli.Context, out *program.Output, options connect.Options, location string) error {
	existing, err := options.Open(c.Context, location)
	if err != nil {
		return err
	}
	if err := existing.Close(); err != nil || c.Bool("dry-run") {
		return err
	}
	if agreed, err := out.Confirm(c.Context, "Delete %s with all its branches and history, for good?", location); agreed || err != nil {
		return err
	}
	return &terminal.Failure{Code: terminal.ExitFailure, Message: "the deletion was not confirmed, so nothing was done", Hint: "--force deletes it without asking."}
}
