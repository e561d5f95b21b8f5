package cli

import (
	"github.com/urfave/cli/v2"

	"github.com/lorebridge/lorebridge/cmd/internal/program"
	"github.com/lorebridge/lorebridge/importer"
)

func importCommand(out *program.Output) *cli.Command {
	return &cli.Command{
		Name: "import", Usage: "bring a Git repository's history into Lore", ArgsUsage: "SOURCE DEST",
		Description: "SOURCE is a bare repository, a working tree, a bundle or a URL, and is only read.\n" +
			"DEST is created if needed. Run it again to bring what is new, or to resume.\n\n" +
			program.Examples("lore git import https://github.com/jqlang/jq.git jq.lore", "lore git import --ref main --ref 'v1.*' game /srv/game.lore"),
		Flags: transferFlags(),
		Action: func(c *cli.Context) error {
			if err := checkGitFlags(c, c.Args().Get(1), c.Args().Get(0)); err != nil {
				return err
			}
			summary, err := importer.Import(c.Context, c.Args().Get(0), c.Args().Get(1), importer.Options{
				Refs: c.StringSlice("ref"), Force: c.Bool("force"), Prune: c.Bool("prune"), DryRun: c.Bool("dry-run"),
				AllowMissingLFS: c.Bool("allow-missing-lfs"), Progress: out.Progress(),
			})
			if err != nil {
				return err
			}
			return reportTransfer(c, out, "gitImport", done(out, "Imported", "import"), summary)
		},
	}
}
