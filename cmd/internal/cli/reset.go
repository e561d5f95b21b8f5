package cli

import (
	"github.com/urfave/cli/v2"

	"github.com/lorebridge/lorebridge/cmd/internal/program"
	"github.com/lorebridge/lorebridge/cmd/internal/terminal"
	"github.com/lorebridge/lorebridge/core/repository"
	"github.com/lorebridge/lorebridge/core/revision"
)

func resetCommand(out *program.Output) *cli.Command {
	return &cli.Command{
		Name: "reset", Usage: "discard the edits to some paths", ArgsUsage: "[PATH...]",
		Description: "There is no way back. `lore stash` sets edits aside instead.\n\n" +
			program.Examples("lore reset src/main.c", "lore reset --purge .", "lore reset --revision @12 art/hero.png"),
		Flags: []cli.Flag{
			&cli.BoolFlag{Name: "purge", Usage: "also delete untracked files, but not ignored ones"},
			&cli.StringFlag{Name: "revision", Usage: "take the files from `REVISION`"},
			&cli.StringFlag{Name: "last-merged-from", Usage: "take them as `BRANCH` had them when it was last merged"},
			&cli.BoolFlag{Name: "force", Usage: "also reset staged paths, and delete a directory that stands where a file belongs"},
			targetsFlag(),
		},
		Action: withRepository(out, func(c *cli.Context, r *repository.Repository) error {
			if c.IsSet("revision") && c.IsSet("last-merged-from") {
				return program.UsageError(c, "--revision and --last-merged-from exclude each other")
			}
			paths, err := requiredPaths(c, r)
			if err != nil {
				return err
			}
			files, err := r.Reset(c.Context, paths, repository.ResetOptions{
				Revision: c.String("revision"), LastMergedFrom: c.String("last-merged-from"), Purge: c.Bool("purge"), Force: c.Bool("force"),
			})
			if err != nil {
				return err
			}
			out.Event("fileResetBegin", fields{"pathCount": len(paths)})
			for _, f := range files {
				out.Event("fileResetFile", fields{"path": f.Path, "action": actionWords[f.Action].event, "fromPath": ""})
			}
			t := diskChanges(files).tally()
			count := fields{"count": fields{
				"directoryResetCount": sum(t.dirs) - t.dirs[revision.Deleted], "directoryDeleteCount": t.dirs[revision.Deleted],
				"fileResetCount": sum(t.files) - t.files[revision.Deleted], "fileDeleteCount": t.files[revision.Deleted],
			}}
			out.Event("fileResetProgress", count)
			out.Event("fileResetEnd", count)
			diskChanges(files).list(out, r)
			out.Summary("%s %s.", done(out, "Reset", "reset"), terminal.Count(sum(t.files), "file"))
			return nil
		}),
	}
}
