package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"

	"github.com/urfave/cli/v2"

	"github.com/lorebridge/lorebridge/cmd/internal/program"
	"github.com/lorebridge/lorebridge/cmd/internal/terminal"
	"github.com/lorebridge/lorebridge/core/repository"
)

func operationFlags() []cli.Flag {
	return []cli.Flag{
		&cli.StringFlag{Name: "message", Aliases: []string{"m"}, Usage: "use `TEXT` as the message"},
		&cli.BoolFlag{Name: "no-commit", Usage: "stop before the commit, even if nothing conflicts"},
		&cli.StringSliceFlag{Name: "inherit-metadata", Usage: "copy the metadata `KEY` from the other revision; may be repeated"},
	}
}

func operationOptions(c *cli.Context) repository.MergeOptions {
	return repository.MergeOptions{Message: c.String("message"), NoCommit: c.Bool("no-commit"), InheritMetadata: c.StringSlice("inherit-metadata")}
}

func mergeCommand(out *program.Output) *cli.Command {
	command := &cli.Command{
		Name: "merge", Usage: "merge a branch into this one", ArgsUsage: "[BRANCH]",
		Description: "BRANCH may also be a tag or any revision. A clean merge is committed. One that stops on\n" +
			"conflicts exits with 0: resolve them, and commit.\n\n" +
			program.Examples("lore branch merge lighting", "lore branch merge resolve theirs art/hero.png", "lore commit"),
		Flags: append(append(operationFlags(), linkFlags("merge only in the link at `PATH`", "merge nothing in links, and leave those that follow branches as they are")...),
			&cli.StringFlag{Name: "id", Usage: "merge the branch with this `ID`"},
			&cli.BoolFlag{Name: "fast-forward", Aliases: []string{"ff"}, Usage: "make no merge revision if this branch has not moved"},
			&cli.BoolFlag{Name: "fast-forward-only", Aliases: []string{"ff-only"}, Usage: "the same, and fail if it has"},
			&cli.BoolFlag{Name: "no-fast-forward", Aliases: []string{"no-ff"}, Usage: "always make a merge revision, as is the default"},
			&cli.BoolFlag{Name: "allow-unrelated", Usage: "merge although the two have no revision in common"},
		),
		Action: withRepository(out, func(c *cli.Context, r *repository.Repository) error {
			source, options, err := mergeArguments(c)
			if err = cmp.Or(err, readLinkFlags(c, r, &options)); err != nil {
				return err
			}
			merged, err := r.Merge(c.Context, source, options)
			if err == nil {
				reportMerge(out, r, merged)
			} else if errors.Is(err, repository.ErrDiverged) {
				// The usual advice is about the remote.
				failure := terminal.Explain(c.Context, err)
				failure.Hint = ""
				return failure
			}
			return err
		}),
	}
	start := program.Alias("start", command)
	command.Subcommands = append([]*cli.Command{start, mergeIntoCommand(out)}, conflictCommands(out, repository.KindMerge)...)
	return command
}

func mergeArguments(c *cli.Context) (source string, options repository.MergeOptions, err error) {
	if _, err := idFlag(c); err != nil {
		return "", options, err
	}
	source, options = cmp.Or(c.Args().First(), c.String("id")), operationOptions(c)
	options.AllowUnrelated = c.Bool("allow-unrelated")
	if c.Bool("fast-forward-only") {
		options.FastForward = repository.OnlyFastForward
	} else if c.Bool("fast-forward") {
		options.FastForward = repository.PreferFastForward
	}
	switch {
	case source == "" || c.Args().Present() && c.IsSet("id"):
		err = program.UsageError(c, "name one branch to merge, or give its --id")
	case options.FastForward != repository.AlwaysMerge && (c.Bool("no-fast-forward") || options.NoCommit || c.IsSet("link")):
		err = program.UsageError(c, "a fast-forward excludes --no-fast-forward, --no-commit and --link")
	}
	return source, options, err
}

func cherryPickCommand(out *program.Output) *cli.Command {
	return pickCommand(out, repository.KindCherryPick, "apply one revision's changes here", "lighting@12", (*repository.Repository).CherryPick)
}

func revertCommand(out *program.Output) *cli.Command {
	return pickCommand(out, repository.KindRevert, "undo one revision's changes, in a new revision", "@12", (*repository.Repository).Revert)
}

func pickCommand(out *program.Output, kind repository.Kind, usage, example string,
	apply func(*repository.Repository, context.Context, string, repository.MergeOptions) (*repository.Merged, error),
) *cli.Command {
	return &cli.Command{
		Name: string(kind), Usage: usage, ArgsUsage: "REVISION",
		Description: "The changes are those from its first parent. Conflicts are resolved as in a merge.\n\n" +
			program.Examples(fmt.Sprintf("lore revision %s %s", kind, example)),
		Flags: operationFlags(),
		Action: withRepository(out, func(c *cli.Context, r *repository.Repository) error {
			if c.Args().First() == "" {
				return program.UsageError(c, "the revision is empty")
			}
			merged, err := apply(r, c.Context, c.Args().First(), operationOptions(c))
			if err == nil {
				reportMerge(out, r, merged)
			}
			return err
		}),
		Subcommands: conflictCommands(out, kind),
	}
}

// operationEvent returns the name of an event such as cherryPickStartBegin.
func operationEvent(kind repository.Kind, suffix string) string {
	prefixes := map[repository.Kind]string{repository.KindCherryPick: "cherryPick", repository.KindRevert: "revert"}
	return cmp.Or(prefixes[kind], "branchMerge") + suffix
}

// reportMerge prints how a merge, cherry-pick or revert went.
func reportMerge(out *program.Output, r *repository.Repository, m *repository.Merged) {
	out.Event(operationEvent(m.Kind, "StartBegin"), fields{"branch": m.IncomingBranch, "revision": m.Incoming, "revisionNumber": m.IncomingNumber})
	stats := reportFiles(out, r, m.Files, m)
	out.Event(operationEvent(m.Kind, "StartEnd"), fields{"stats": stats, "signature": m.Result, "hasConflicts": bit(len(m.Conflicts) > 0)})
	printConflicts(out, r, m.Kind, m.Conflicts)
	switch {
	case m.UpToDate:
		out.Summary("There is nothing to do: this branch has those changes already.")
	case m.FastForward:
		out.Summary("%s %s to %s.", done(out, "Fast-forwarded", "fast-forward"), m.Committed.BranchName, place(m.Committed.Revision))
	case m.Committed != nil:
		reportCommit(out, r, m.Committed)
	case !out.Globals().DryRun:
		out.Summary("%s", nextStep(m.Kind, len(m.Conflicts)))
	}
}

func printConflicts(out *program.Output, r *repository.Repository, kind repository.Kind, conflicts []repository.Conflict) {
	for _, conflict := range conflicts {
		out.Event(operationEvent(kind, "ConflictFile"), fields{"path": conflict.Path})
		out.Result("%s %s (%s)", terminal.Red.Sprint("Conflict:"), displayPath(r, conflict.Path), describeConflict(conflict))
	}
}

func describeConflict(conflict repository.Conflict) string {
	text := conflict.Kind.String()
	if conflict.Base.Path != "" && conflict.Mine.Path == "" {
		text += "; mine is deleted"
	} else if conflict.Base.Path != "" && conflict.Theirs.Path == "" {
		text += "; theirs is deleted"
	}
	if conflict.Hidden {
		text += "; outside the view, so choose mine or theirs"
	}
	return text
}

// nextStep says how to go on with an operation that has stopped.
func nextStep(kind repository.Kind, unresolved int) string {
	finish := "commit"
	if kind == repository.KindRebase || kind == repository.KindStash {
		finish = string(kind) + " continue"
	}
	if unresolved == 0 {
		return fmt.Sprintf("Finish it with `lore %s`, or undo it with `lore %s abort`.", finish, kind)
	}
	return fmt.Sprintf("%s left. Edit and run `lore %s resolve PATH`, or take a side with `lore %[2]s resolve mine|theirs PATH`.\n"+
		"Then run `lore %[3]s`. `lore %[2]s abort` undoes it all.", terminal.Count(unresolved, "conflict"), kind, finish)
}
