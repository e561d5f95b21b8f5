package cli

import (
	"cmp"
	"slices"

	"github.com/urfave/cli/v2"

	"github.com/lorebridge/lorebridge/cmd/internal/program"
	"github.com/lorebridge/lorebridge/cmd/internal/terminal"
	"github.com/lorebridge/lorebridge/core/repository"
	"github.com/lorebridge/lorebridge/core/revision"
)

func branchDiffCommand(out *program.Output) *cli.Command {
	return &cli.Command{
		Name: "diff", Usage: "preview what a merge into a branch would change, and its conflicts", ArgsUsage: "TARGET",
		Description: program.Examples("lore branch diff main", "lore branch diff main --source lighting --auto-resolve"),
		Flags: []cli.Flag{
			&cli.StringFlag{Name: "source", Usage: "take the changes of `BRANCH` instead of the current one"},
			&cli.BoolFlag{Name: "auto-resolve", Usage: "merge text by line, instead of counting each file that both sides edited as a conflict"},
		},
		Action: reading(out, func(c *cli.Context, r *repository.Repository) error {
			options := repository.PreviewOptions{MergeText: c.Bool("auto-resolve")}
			preview, err := r.PreviewMerge(c.Context, cmp.Or(c.String("source"), r.CurrentBranch().String()), c.Args().First(), options)
			if err != nil {
				return err
			}
			printPreview(out, r, preview)
			return nil
		}),
	}
}

func printPreview(out *program.Output, r *repository.Repository, preview *repository.Preview) {
	inConflict := map[string]bool{}
	for _, conflict := range preview.Conflicts {
		inConflict[conflict.Path] = true
	}
	changes := slices.DeleteFunc(preview.Differences, func(d repository.Difference) bool { return inConflict[d.Path()] })
	out.Event("branchDiffBegin", fields{})
	out.Event("branchDiffChangeBegin", fields{"changesCount": len(changes)})
	for _, d := range changes {
		change, note := differenceChange(d), ""
		if preview.Automerged[change.path] {
			note = " (merged by line)"
		}
		if out.Result("%s%s", change.line(r), note); change.isDir {
			change.path += "/"
		}
		out.Event("branchDiffChange", fields{"change": fields{
			"action": actionWords[d.Action].event, "path": change.path, "fromPath": change.from, "automerged": note != "",
		}})
	}
	out.Event("branchDiffChangeEnd", fields{})
	out.Event("branchDiffConflictBegin", fields{"conflictsCount": len(preview.Conflicts)})
	for _, conflict := range preview.Conflicts {
		out.Event("branchDiffConflict", fields{"sourceChange": sideChange(conflict, conflict.Theirs), "targetChange": sideChange(conflict, conflict.Mine)})
		out.Result("%s %s (%s)", terminal.Red.Sprint("!"), displayPath(r, conflict.Path), conflict.Kind)
	}
	out.Event("branchDiffConflictEnd", fields{})
	out.Event("branchDiffEnd", fields{})
	out.Summary("A merge would bring %s and %s.", terminal.Count(len(changes), "change"), terminal.Count(len(preview.Conflicts), "conflict"))
}

// sideChange says what one side of a conflict did to the base.
func sideChange(conflict repository.Conflict, side repository.Version) fields {
	action, from := revision.Modified, ""
	switch {
	case side.Path == "":
		action = revision.Deleted
	case conflict.Base.Path == "":
		action = revision.Added
	case conflict.Base.Path != side.Path:
		action, from = revision.Moved, conflict.Base.Path
	}
	return fields{"action": actionWords[action].event, "path": cmp.Or(side.Path, conflict.Path), "fromPath": from, "automerged": false}
}
