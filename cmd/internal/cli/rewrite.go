package cli

import (
	"github.com/urfave/cli/v2"

	"github.com/lorebridge/lorebridge/cmd/internal/program"
	"github.com/lorebridge/lorebridge/cmd/internal/terminal"
	"github.com/lorebridge/lorebridge/core/repository"
	"github.com/lorebridge/lorebridge/core/revision"
)

func branchResetCommand(out *program.Output) *cli.Command {
	return &cli.Command{
		Name: "reset", Usage: "make another revision a branch's local tip", ArgsUsage: "REVISION",
		Description: "On the current branch the files follow, with the edits that are not in the way. This is\n" +
			"the way back from a sync, reset, rebase, squash or amend; `lore reflog` lists the old tips.\n\n" +
			program.Examples("lore branch reset 'main@{1}'", "lore branch reset @~1 --keep-files"),
		Flags: []cli.Flag{
			&cli.StringFlag{Name: "branch", Usage: "reset `BRANCH`, and not the current one"},
			&cli.BoolFlag{Name: "keep-files", Usage: "leave the files as they are, so that what was committed becomes edits"},
			&cli.BoolFlag{Name: "force", Usage: "discard what is staged or in progress, and the edits that are in the way"},
		},
		Action: withFirstArgument(out, func(c *cli.Context, r *repository.Repository, specifier string) error {
			reset, err := r.ResetBranch(c.Context, specifier, repository.ResetBranchOptions{
				Branch: c.String("branch"), Force: c.Bool("force"), KeepFiles: c.Bool("keep-files"),
			})
			if err != nil {
				return err
			}
			if len(reset.Files) > 0 {
				reportFiles(out, r, reset.Files, nil)
			}
			out.Event("branchReset", fields{"id": reset.Branch, "name": reset.BranchName, "revision": reset.New.Signature})
			out.Summary("%s %s to %s.", done(out, "Reset", "reset"), reset.BranchName, place(reset.New))
			printWayBack(out, reset, c.IsSet("branch"))
			return nil
		}),
	}
}

// printWayBack says how to undo a rewrite, and what publishing it takes.
func printWayBack(out *program.Output, w *repository.Rewritten, nameBranch bool) {
	var flag, argument string
	if nameBranch {
		flag, argument = " --branch "+w.BranchName, " "+w.BranchName
	}
	if !out.Globals().DryRun && !w.Old.IsZero() && w.Old != w.New.Signature {
		out.Summary("`lore branch reset %.12s%s` undoes this.", w.Old.String(), flag)
	}
	if w.DropsPushed {
		out.Summary("The remote has revisions that this leaves behind. `lore push --force%s` discards them there,\nand `lore sync` brings them back.", argument)
	}
}

func reportRewrite(c *cli.Context, out *program.Output, r *repository.Repository, w *repository.Rewritten) {
	out.Event("revisionCommitRevision", fields{
		"repository": r.ID(), "branch": w.Branch, "revision": w.New.Signature, "revisionNumber": w.New.Number,
		"parent": w.New.Parents[0], "parentOther": w.New.Parents[1],
	})
	m, _ := w.New.Metadata(c.Context) // It has just been written.
	reportMetadata(out, m)
	printWayBack(out, w, false)
}

func amendCommand(out *program.Output) *cli.Command {
	return &cli.Command{
		Name: "amend", Usage: "give the branch's newest revision another message", ArgsUsage: "[MESSAGE]",
		Description: "With no message an editor opens. To add changes to that revision, commit them and run\n`lore squash --last 2`.\n\n" +
			program.Examples("lore revision amend 'Add the harbour level'"),
		Flags: []cli.Flag{messageFlag()},
		Action: withRepository(out, func(c *cli.Context, r *repository.Repository) error {
			message, err := givenMessage(c, 0)
			if err == nil && message == "" {
				message, err = rewordCurrent(c, out, r)
			}
			if err != nil {
				return err
			}
			amended, err := r.Amend(c.Context, message)
			if err == nil {
				out.Summary("%s the message, making %s.", done(out, "Changed", "change"), place(amended.New))
				reportRewrite(c, out, r, amended)
			}
			return err
		}),
	}
}

func rewordCurrent(c *cli.Context, out *program.Output, r *repository.Repository) (string, error) {
	current, err := r.Resolve(c.Context, "")
	if err != nil {
		return "", err
	}
	m, err := current.Metadata(c.Context)
	if err != nil {
		return "", err
	}
	return out.EditMessage(c.Context, m.Text(revision.KeyMessage))
}

func squashCommand(out *program.Output) *cli.Command {
	return &cli.Command{
		Name: "squash", Usage: "join the branch's newest revisions into one", ArgsUsage: "[BASE]",
		Description: "It joins all that this branch has beyond BASE, which is a revision or another branch. The\n" +
			"author is that of the oldest. With no message it takes theirs, for you to edit on a terminal.\n\n" +
			program.Examples("lore squash main -m 'Add the harbour level'", "lore squash --last 3"),
		Flags: []cli.Flag{messageFlag(), &cli.UintFlag{Name: "last", Usage: "join the last `NUMBER` revisions"}},
		Action: withFirstArgument(out, func(c *cli.Context, r *repository.Repository, base string) (err error) {
			options := repository.SquashOptions{Base: base, Last: smallNumber(c, "last")}
			if (base == "") == (options.Last == 0) {
				return program.UsageError(c, "give either BASE or --last, with a number of 2 or more")
			}
			if options.Message, err = givenMessage(c, noArgument); err != nil {
				return err
			}
			if out.Interactive() && !c.Bool("dry-run") {
				options.Edit = func(draft string) (string, error) { return out.EditMessage(c.Context, draft) }
			}
			squashed, count, err := r.Squash(c.Context, options)
			if err == nil {
				out.Summary("%s %s into %s.", done(out, "Squashed", "squash"), terminal.Count(count, "revision"), place(squashed.New))
				reportRewrite(c, out, r, squashed)
			}
			return err
		}),
	}
}
