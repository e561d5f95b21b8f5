package cli

import (
	"github.com/urfave/cli/v2"

	"github.com/lorebridge/lorebridge/cmd/internal/program"
	"github.com/lorebridge/lorebridge/cmd/internal/terminal"
	"github.com/lorebridge/lorebridge/core/repository"
)

func stagesCommand(out *program.Output) *cli.Command {
	list := withRepository(out, func(c *cli.Context, r *repository.Repository) error {
		stages, err := r.ListStages(c.Context)
		var rows [][]string
		for _, s := range stages {
			out.Event("stageListEntry", fields{"name": s.Name, "isCurrent": s.Current, "pathCount": s.Paths})
			marker := "  "
			if s.Current {
				marker = "* "
			}
			rows = append(rows, []string{marker + s.Name, terminal.Count(s.Paths, "path")})
		}
		out.Table(rows)
		return err
	})
	return &cli.Command{
		Name: "stages", Usage: "keep several commits in the making",
		Description: "A path is in one stage at a time, and each stage is committed by itself. A stage exists\n" +
			"while it holds something. --stage NAME chooses one for a single command.\n\n" +
			program.Examples("lore stage --stage hotfix src/net.c", "lore stages", "lore commit --stage hotfix 'Fix the timeout'"),
		Action: list,
		Subcommands: []*cli.Command{
			{Name: "list", Usage: "list the stages", Description: program.Examples("lore stages list"), Action: list},
			{
				Name: "use", Usage: "choose the stage for the commands that follow", ArgsUsage: "NAME",
				Description: program.Examples("lore stages use hotfix", "lore stages use "+repository.DefaultStage),
				Action: withRepository(out, func(c *cli.Context, r *repository.Repository) error {
					if err := r.UseStage(c.Context, c.Args().First()); err != nil {
						return err
					}
					out.Summary("%s the stage %s.", done(out, "Using", "use"), c.Args().First())
					return nil
				}),
			},
		},
	}
}
