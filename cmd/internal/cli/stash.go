package cli

import (
	"fmt"
	"slices"
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/lorebridge/lorebridge/cmd/internal/program"
	"github.com/lorebridge/lorebridge/cmd/internal/terminal"
	"github.com/lorebridge/lorebridge/core/repository"
)

func stashCommand(out *program.Output) *cli.Command {
	push := stashPushCommand(out)
	return &cli.Command{
		Name: "stash", Usage: "put edits aside, and take them up later",
		Description: "Alone it is `lore stash push`. STASH is a number from `lore stash list`, stash@{N} or a\n" +
			"signature, and the newest if left out.\n\n" + program.Examples("lore stash", "lore switch main", "lore stash pop"),
		Flags: push.Flags, Action: push.Action,
		Subcommands: append([]*cli.Command{
			push, stashListCommand(out), stashShowCommand(out),
			stashApplyCommand(out, "apply", "make a stash's edits again, and keep it"),
			stashApplyCommand(out, "pop", "make a stash's edits again, and drop it"),
			stashDropCommand(out), stashContinueCommand(out),
		}, conflictCommands(out, repository.KindStash)...),
	}
}

func stashFields(s repository.Stash) fields {
	return fields{"index": s.Index, "revision": s.Revision, "message": s.Message, "timestamp": s.Time.UnixMilli()}
}

// stashTitle returns text such as "stash@{0}: Edits on main@12".
func stashTitle(s repository.Stash) string {
	subject, _, _ := strings.Cut(s.Message, "\n")
	if s.Index < 0 {
		return fmt.Sprintf("%.12s: %s", s.Revision.String(), subject)
	}
	return fmt.Sprintf("stash@{%d}: %s", s.Index, subject)
}

func stashPushCommand(out *program.Output) *cli.Command {
	return &cli.Command{
		Name: "push", Usage: "put edits, new files and what is staged aside", ArgsUsage: "[PATH...]",
		Description: "Ignored files stay, unless they are staged.\n\n" + program.Examples("lore stash push -m 'Half a door' art"),
		Flags: []cli.Flag{
			messageFlag(), &cli.BoolFlag{Name: "keep-untracked", Usage: "leave the new files that are not staged"}, targetsFlag(),
			&cli.BoolFlag{Name: "include-untracked", Aliases: []string{"u"}, Usage: "take them too, as is the default"},
		},
		Action: withRepository(out, func(c *cli.Context, r *repository.Repository) (err error) {
			options := repository.StashOptions{KeepUntracked: c.Bool("keep-untracked")}
			if options.KeepUntracked && c.Bool("include-untracked") {
				return program.UsageError(c, "--keep-untracked and --include-untracked exclude each other")
			}
			if options.Paths, err = pathArgs(c, r); err != nil {
				return err
			}
			if options.Message, err = givenMessage(c, noArgument); err != nil {
				return err
			}
			switch stashed, err := r.PushStash(c.Context, options); {
			case err != nil:
				return err
			case stashed == nil:
				out.Summary("There are no edits to put aside.")
			default:
				out.Event("stashPush", stashFields(stashed.Stash))
				out.Summary("%s %s aside as %s", done(out, "Put", "put"), terminal.Count(sum(diskChanges(stashed.Files).tally().files), "file"), stashTitle(stashed.Stash))
			}
			return nil
		}),
	}
}

func stashListCommand(out *program.Output) *cli.Command {
	return &cli.Command{
		Name: "list", Usage: "list the stashes, newest first", Description: program.Examples("lore stash list"),
		Action: reading(out, func(c *cli.Context, r *repository.Repository) error {
			stashes, err := r.Stashes(c.Context)
			for _, s := range stashes {
				out.Event("stashEntry", stashFields(s))
				out.Result("%s %s", stashTitle(s), terminal.Faint.Sprintf("(%s)", localTime(s.Time)))
			}
			return err
		}),
	}
}

func stashShowCommand(out *program.Output) *cli.Command {
	return &cli.Command{
		Name: "show", Usage: "list what a stash changes", ArgsUsage: "[STASH]", Description: program.Examples("lore stash show 1 --patch"),
		Flags: append([]cli.Flag{&cli.BoolFlag{Name: "patch", Aliases: []string{"p"}, Usage: "show the changed lines, as the other options do too"}}, patchFlags()...),
		Action: withFirstArgument(out, func(c *cli.Context, r *repository.Repository, specifier string) error {
			out.Page()
			s, err := r.StashChanges(c.Context, specifier)
			if err != nil {
				return err
			}
			out.Event("stashEntry", stashFields(s.Stash))
			if slices.ContainsFunc(patchFlags(), func(flag cli.Flag) bool { return c.IsSet(flag.Names()[0]) }) || c.Bool("patch") {
				comparison, err := r.Diff(c.Context, repository.DiffOptions{Source: s.Base.String(), Target: s.Revision.String(), WholeTree: true, Similar: true})
				if err != nil {
					return err
				}
				return printPatches(c, out, r, comparison)
			}
			out.Result("%s", stashTitle(s.Stash))
			for _, change := range commitChanges(&repository.Committed{Changes: s.Changes}) {
				out.Event("stashFile", fields{"path": change.path, "fromPath": change.from, "action": actionWords[change.action].event, "isDirectory": change.isDir})
				out.Result("%s", change.line(r))
			}
			return nil
		}),
	}
}

func stashApplyCommand(out *program.Output, name, usage string) *cli.Command {
	return &cli.Command{
		Name: name, Usage: usage, ArgsUsage: "[STASH]",
		Description: "What was staged is staged again. If it conflicts with what was committed since, the\n" +
			"stash is kept, and is the side called mine.\n\n" + program.Examples("lore stash "+name),
		Action: withFirstArgument(out, func(c *cli.Context, r *repository.Repository, specifier string) error {
			applied, err := r.ApplyStash(c.Context, specifier, name == "pop")
			if err != nil {
				return err
			}
			reportFiles(out, r, applied.Files, nil)
			printConflicts(out, r, repository.KindStash, applied.Conflicts)
			data := stashFields(applied.Stash)
			data["dropped"], data["hasConflicts"] = applied.Dropped, len(applied.Conflicts) > 0
			switch out.Event("stashApply", data); {
			case applied.Dropped:
				out.Summary("%s %s", done(out, "Applied and dropped", "apply and drop"), stashTitle(applied.Stash))
			case len(applied.Conflicts) == 0:
				out.Summary("%s %s", done(out, "Applied", "apply"), stashTitle(applied.Stash))
			case !c.Bool("dry-run"):
				out.Summary("The stash is kept. %s", nextStep(repository.KindStash, len(applied.Conflicts)))
			}
			return nil
		}),
	}
}

func stashContinueCommand(out *program.Output) *cli.Command {
	return &cli.Command{
		Name: "continue", Usage: "finish applying a stash whose conflicts are resolved",
		Description: "The files stay as uncommitted edits.\n\n" + program.Examples("lore stash resolve mine", "lore stash continue"),
		Action: withRepository(out, func(c *cli.Context, r *repository.Repository) error {
			s, err := r.FinishStash(c.Context)
			if err != nil {
				return err
			}
			data := stashFields(s)
			data["dropped"], data["hasConflicts"] = false, false
			out.Event("stashApply", data)
			if out.Summary("%s %s", done(out, "Applied", "apply"), stashTitle(s)); s.Index >= 0 {
				out.Summary("It is kept until you run `lore stash drop %d`.", s.Index)
			}
			return nil
		}),
	}
}

func stashDropCommand(out *program.Output) *cli.Command {
	return &cli.Command{
		Name: "drop", Usage: "take a stash off the list", ArgsUsage: "[STASH]", Description: program.Examples("lore stash drop 'stash@{1}'"),
		Action: withFirstArgument(out, func(c *cli.Context, r *repository.Repository, specifier string) error {
			s, err := r.DropStash(c.Context, specifier)
			if err != nil {
				return err
			}
			out.Event("stashDrop", stashFields(s))
			if out.Summary("%s %s", done(out, "Dropped", "drop"), stashTitle(s)); !c.Bool("dry-run") {
				out.Summary("Until the cache is trimmed, `lore stash apply %s` brings its edits back.", s.Revision)
			}
			return nil
		}),
	}
}
