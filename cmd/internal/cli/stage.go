package cli

import (
	"os"
	"path"
	"path/filepath"
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/lorebridge/lorebridge/cmd/internal/program"
	"github.com/lorebridge/lorebridge/core/repository"
	"github.com/lorebridge/lorebridge/core/revision"
)

var caseRules = map[string]repository.CaseRule{"error": repository.CaseError, "keep": repository.CaseKeep, "rename": repository.CaseRename}

func stageFlags() []cli.Flag {
	return []cli.Flag{
		&cli.BoolFlag{Name: "scan", Usage: "look through directories, as is the default"},
		&cli.BoolFlag{Name: "no-scan", Usage: "take from a directory only what is flagged as dirty"},
		&cli.StringFlag{Name: "case", Value: "error", Usage: "for a name in another case on disk: `error|keep|rename`"},
		&cli.BoolFlag{Name: "force", Usage: "also take ignored files"},
		targetsFlag(),
	}
}

func stageCommand(out *program.Output) *cli.Command {
	return &cli.Command{
		Name: "stage", Aliases: []string{"add"}, Usage: "choose what the next commit takes", ArgsUsage: "[PATH...]",
		Description: "The path is staged, not its bytes: a commit takes what is on disk at that time.\n" +
			"A file that was moved and not edited is staged as a move.\n\n" +
			program.Examples("lore stage .", "lore stage --stage hotfix src/net.c"),
		Flags: stageFlags(), Action: stageAction(out, false),
		Subcommands: []*cli.Command{
			{
				Name: "move", Usage: "move a file or directory, and keep its history", ArgsUsage: "FROM TO",
				Description: "It may have been moved on disk already, and edited.\n\n" + program.Examples("lore stage move art/hero.png art/knight.png"),
				Action: withRepository(out, func(c *cli.Context, r *repository.Repository) error {
					paths, err := pathArgs(c, r)
					if err != nil {
						return err
					}
					files, err := r.StageMove(c.Context, paths[0], moveTarget(r, paths[0], paths[1], c.Args().Get(1)))
					if err == nil {
						reportStaged(out, r, 1, files)
					}
					return err
				}),
			},
			{
				Name: "merge", Usage: "stage paths as part of the merge in progress", ArgsUsage: "[PATH...]",
				Description: "The conflicts there are resolved with what is on disk.\n\n" + program.Examples("lore stage merge src"),
				Flags:       stageFlags(), Action: stageAction(out, true),
			},
		},
	}
}

// moveTarget takes a target that is a directory, or is typed as one, for a place to move into, as mv does.
func moveTarget(r *repository.Repository, from, to, typed string) string {
	source, err := os.Lstat(filepath.Join(r.Root(), from))
	if err != nil || strings.EqualFold(from, to) {
		return to
	}
	target, err := os.Lstat(filepath.Join(r.Root(), to))
	if err == nil && target.IsDir() || !source.IsDir() && strings.HasSuffix(filepath.ToSlash(typed), "/") {
		return path.Join(to, path.Base(from))
	}
	return to
}

func stageAction(out *program.Output, resolve bool) cli.ActionFunc {
	return withRepository(out, func(c *cli.Context, r *repository.Repository) (err error) {
		options := repository.StageOptions{Force: c.Bool("force"), Case: caseRules[c.String("case")], Resolve: resolve}
		if options.NoScan, err = noScan(c); err != nil {
			return err
		}
		paths, err := requiredPaths(c, r)
		if err != nil {
			return err
		}
		files, err := r.Stage(c.Context, paths, options)
		if err == nil {
			reportStaged(out, r, len(paths), files)
		}
		return err
	})
}

func reportStaged(out *program.Output, r *repository.Repository, named int, files []repository.FileStatus) {
	changes := statusChanges(files)
	out.Event("fileStageBegin", fields{"pathCount": named})
	for _, f := range files {
		if !f.IsDir {
			out.Event("fileStageFile", fields{"fromPath": f.From, "path": f.Path, "action": actionWords[f.Action].event})
		}
	}
	t := changes.tally()
	count := fields{"count": fields{
		"directoryModifyCount": t.dirs[revision.Modified], "directoryAddCount": t.dirs[revision.Added] + t.dirs[revision.Copied],
		"directoryDeleteCount": t.dirs[revision.Deleted], "directoryMoveCount": t.dirs[revision.Moved],
		"fileModifyCount": t.files[revision.Modified], "fileAddCount": t.files[revision.Added] + t.files[revision.Copied],
		"fileDeleteCount": t.files[revision.Deleted], "fileMoveCount": t.files[revision.Moved], "totalCount": len(files),
	}}
	out.Event("fileStageProgress", count)
	out.Event("fileStageEnd", count)
	if len(files) == 0 {
		out.Summary("There are no changes to stage.")
		return
	}
	out.Event("fileStageRevision", fields{"repository": r.ID(), "revision": stagedRevision(r)})
	changes.list(out, r)
	out.Summary("%s %s.", done(out, "Staged", "stage"), t)
}

func unstageCommand(out *program.Output) *cli.Command {
	return &cli.Command{
		Name: "unstage", Usage: "take paths out of the next commit; the edits stay", ArgsUsage: "[PATH...]",
		Description: program.Examples("lore unstage art/draft.png", "lore unstage ."),
		Flags:       []cli.Flag{targetsFlag()},
		Action: withRepository(out, func(c *cli.Context, r *repository.Repository) error {
			paths, err := requiredPaths(c, r)
			if err != nil {
				return err
			}
			files, err := r.Unstage(c.Context, paths)
			if err != nil {
				return err
			}
			out.Event("fileUnstageBegin", fields{"pathCount": len(paths)})
			for _, f := range files {
				if !f.IsDir {
					out.Event("fileUnstageFile", fields{"path": f.Path, "action": "keep"})
				}
			}
			t := statusChanges(files).tally()
			count := fields{"count": fields{
				"directoryUnstagedCount": sum(t.dirs), "directoryDiscardedCount": 0,
				"fileUnstagedCount": sum(t.files), "fileDiscardedCount": 0, "totalCount": len(files),
			}}
			out.Event("fileUnstageProgress", count)
			out.Event("fileUnstageEnd", count)
			if staged := stagedRevision(r); !staged.IsZero() {
				out.Event("fileUnstageRevision", fields{"repository": r.ID(), "revision": staged})
			}
			statusChanges(files).list(out, r)
			out.Summary("%s %s.", done(out, "Unstaged", "unstage"), t)
			return nil
		}),
	}
}
