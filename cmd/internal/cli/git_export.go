package cli

import (
	"github.com/urfave/cli/v2"

	"github.com/lorebridge/lorebridge/cmd/internal/program"
	"github.com/lorebridge/lorebridge/exporter"
)

func exportCommand(out *program.Output) *cli.Command {
	return &cli.Command{
		Name: "export", Usage: "write a Lore repository's history as a bare Git repository", ArgsUsage: "SOURCE DEST",
		Description: "DEST is created if needed. Run it again to bring what is new.\n\n" +
			program.Examples("lore git export /srv/game.lore game.git"),
		Flags: transferFlags(),
		Action: func(c *cli.Context) error {
			if err := checkGitFlags(c, c.Args().Get(0), ""); err != nil {
				return err
			}
			summary, err := exporter.Export(c.Context, c.Args().Get(0), c.Args().Get(1), exporter.Options{
				Refs: c.StringSlice("ref"), Force: c.Bool("force"), Prune: c.Bool("prune"), DryRun: c.Bool("dry-run"),
				AllowMissingLFS: c.Bool("allow-missing-lfs"), Progress: out.Progress(),
			})
			if err != nil {
				return err
			}
			return reportTransfer(c, out, "gitExport", done(out, "Exported", "export"), summary)
		},
	}
}
