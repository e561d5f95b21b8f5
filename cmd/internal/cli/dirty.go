package cli

import (
	"github.com/urfave/cli/v2"

	"github.com/lorebridge/lorebridge/cmd/internal/program"
	"github.com/lorebridge/lorebridge/core/repository"
)

func dirtyCommand(out *program.Output) *cli.Command {
	report := func(r *repository.Repository, files []repository.FileStatus, err error) error {
		if err == nil {
			statusChanges(files).list(out, r)
			out.Summary("%s %s.", done(out, "Flagged", "flag"), statusChanges(files).tally())
		}
		return err
	}
	pair := func(name, usage string, asCopy bool) *cli.Command {
		return &cli.Command{
			Name: name, Usage: usage, ArgsUsage: "FROM TO", Description: program.Examples("lore dirty " + name + " art/hero.png art/knight.png"),
			Action: withRepository(out, func(c *cli.Context, r *repository.Repository) error {
				paths, err := pathArgs(c, r)
				if err != nil {
					return err
				}
				files, err := r.MarkMoved(c.Context, paths[0], paths[1], asCopy)
				return report(r, files, err)
			}),
		}
	}
	return &cli.Command{
		Name: "dirty", Usage: "flag paths as changed, without reading them", ArgsUsage: "[PATH...]",
		Description: "This is for a tool that knows what it wrote, and then uses --no-scan.\n\n" +
			program.Examples("lore dirty art/hero.png", "lore stage --no-scan ."),
		Flags: []cli.Flag{targetsFlag()},
		Action: withRepository(out, func(c *cli.Context, r *repository.Repository) error {
			paths, err := requiredPaths(c, r)
			if err != nil {
				return err
			}
			files, err := r.MarkDirty(c.Context, paths)
			return report(r, files, err)
		}),
		Subcommands: []*cli.Command{pair("move", "flag that a path was moved on disk", false), pair("copy", "flag that a path was copied on disk", true)},
	}
}
