package serverapp

import (
	"github.com/urfave/cli/v2"

	"github.com/lorebridge/lorebridge/cmd/internal/care"
	"github.com/lorebridge/lorebridge/cmd/internal/program"
	"github.com/lorebridge/lorebridge/core/server"
)

func gcCommand(out *program.Output) *cli.Command {
	return &cli.Command{
		Name: "gc", Usage: "remove what nothing reaches any more, while the server runs or not",
		Description: "It works on all repositories, and on what deleted ones left.\n\n" +
			program.Examples("lore-server gc", "lore-server gc --grace 30d --repack"),
		Flags: append(care.CollectionFlags(), &cli.BoolFlag{Name: "dry-run", Usage: "only say what would be removed"}),
		Action: withData(func(c *cli.Context, data string) error {
			options, err := care.Collection(c)
			if err != nil {
				return err
			}
			collected, err := server.Collect.Run(c.Context, data, options, out.Progress())
			return care.ReportCollection(c.Context, out, options, collected, err)
		}),
	}
}

func verifyCommand(out *program.Output) *cli.Command {
	return &cli.Command{
		Name: "verify", Usage: "check that repositories have their whole history", ArgsUsage: "[REPOSITORY...]",
		Description: "It checks all of them unless some are named, and exits with 1 if it finds damage.\n\n" +
			program.Examples("lore-server verify", "lore-server verify --deep game"),
		Flags: []cli.Flag{&cli.BoolFlag{Name: "deep", Usage: "also read and hash every file"}},
		Action: withData(func(c *cli.Context, data string) error {
			results, err := server.Verify.Run(c.Context, data, server.Inspection{Repositories: c.Args().Slice(), Deep: c.Bool("deep")}, out.Progress())
			faults := 0
			for _, named := range results {
				introduce(out, named.Repository)
				if care.ReportHistory(out, named.Result) != nil {
					faults += len(named.Result.Faults)
				}
			}
			if err == nil && faults > 0 {
				return care.Damage(faults, false)
			}
			return err
		}),
	}
}

func sizeCommand(out *program.Output) *cli.Command {
	return &cli.Command{
		Name: "size", Usage: "show what repositories hold, and what deduplication and deltas save", ArgsUsage: "[REPOSITORY...]",
		Description: program.Examples("lore-server size", "lore-server size game"),
		Action: withData(func(c *cli.Context, data string) error {
			results, err := server.Size.Run(c.Context, data, server.Inspection{Repositories: c.Args().Slice()}, out.Progress())
			for _, named := range results {
				introduce(out, named.Repository)
				care.ReportSize(out, named.Result)
			}
			return err
		}),
	}
}

func introduce(out *program.Output, repository string) {
	out.Event("repository", map[string]any{"name": repository})
	out.Result("%s:", repository)
}
