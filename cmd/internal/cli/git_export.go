package cli

import (
	"errors"
	"path/filepath"

	"github.com/urfave/cli/v2"

	"github.com/lorebridge/lorebridge/bridge"
	"github.com/lorebridge/lorebridge/cmd/internal/program"
	"github.com/lorebridge/lorebridge/cmd/internal/terminal"
	"github.com/lorebridge/lorebridge/exporter"
)

const exportHolesHint = "To export with a stand-in for each hole, add --allow-holes; with --dry-run it lists the old and new ids.\n" +
	"To give the same ids to all Git users of the repository, see `lore git holes --help`."

func exportCommand(out *program.Output) *cli.Command {
	return &cli.Command{
		Name: "export", Usage: "write a Lore repository's history as a bare Git repository", ArgsUsage: "SOURCE DEST",
		Description: "DEST is created if needed. Run it again to bring what is new.\n\n" +
			program.Examples("lore git export /srv/game.lore game.git"),
		Flags: append(transferFlags(),
			&cli.BoolFlag{Name: "allow-holes", Usage: "put a stand-in where a file's content is obliterated or lost, which changes the ids from there on"}),
		Action: func(c *cli.Context) error {
			if err := checkGitFlags(c, c.Args().Get(0), ""); err != nil {
				return err
			}
			summary, err := exporter.Export(c.Context, c.Args().Get(0), c.Args().Get(1), exporter.Options{
				Refs: c.StringSlice("ref"), Force: c.Bool("force"), Prune: c.Bool("prune"), DryRun: c.Bool("dry-run"),
				AllowMissingLFS: c.Bool("allow-missing-lfs"), AllowHoles: c.Bool("allow-holes"), Progress: out.Progress(),
			})
			if stopped, ok := errors.AsType[*exporter.HolesError](err); ok {
				reportHoles(out, out.Remark, stopped.Holes, false)
				failure := terminal.Explain(c.Context, err)
				if failure.Hint = exportHolesHint; mayBeLost(stopped.Holes) {
					failure.Hint = healAdvice + "\n" + failure.Hint
				}
				return failure
			}
			if err == nil && summary.Holes != nil {
				err = reportStandIns(c, out, summary.Holes)
			}
			if err != nil {
				return err
			}
			return reportTransfer(c, out, "gitExport", done(out, "Exported", "export"), summary)
		},
	}
}

func reportStandIns(c *cli.Context, out *program.Output, holes *bridge.Holes) error {
	if reportHoles(out, out.Summary, holes, !c.Bool("dry-run")); len(holes.Commits) == 0 {
		return nil
	}
	if c.Bool("dry-run") {
		out.Summary("The old id, the new id and the revision of each:")
		return exporter.WriteIDMap(out.Raw(), holes)
	}
	out.Summary("The old and new ids are in %s.", filepath.Join(c.Args().Get(1), exporter.IDMapName))
	return nil
}
