package cli

import (
	"cmp"
	"errors"
	"fmt"

	"github.com/urfave/cli/v2"

	"github.com/lorebridge/lorebridge/cmd/internal/program"
	"github.com/lorebridge/lorebridge/cmd/internal/terminal"
	"github.com/lorebridge/lorebridge/core/repository"
	"github.com/lorebridge/lorebridge/core/revision"
)

func restoreCommand(out *program.Output) *cli.Command {
	return &cli.Command{
		Name: "restore", Usage: "make the old revision that you synced to the branch's new tip, and push", ArgsUsage: "[MESSAGE]",
		Description: "History keeps all that this undoes. With --offline, or with no remote, it only commits.\n\n" +
			program.Examples("lore sync @12", "lore revision restore 'Go back to the last good build'"),
		Flags: []cli.Flag{messageFlag(), &cli.BoolFlag{Name: "force", Usage: "also undo the remote's revisions that were never synced here"}},
		Action: withRepository(out, func(c *cli.Context, r *repository.Repository) error {
			message, err := givenMessage(c, 0)
			if err != nil {
				return err
			}
			landed, err := r.Restore(c.Context, repository.RestoreOptions{Message: message, Force: c.Bool("force")})
			if err == nil {
				reportLanded(out, r, "revisionRestore", "isModule", landed)
			}
			return err
		}),
	}
}

func mergeIntoCommand(out *program.Output) *cli.Command {
	return &cli.Command{
		Name: "into", Usage: "merge this branch into another, on the remote", ArgsUsage: "[BRANCH] [MESSAGE]",
		Description: "That branch's tip must have been merged here. The working tree stays as it is.\n\n" +
			program.Examples("lore branch merge main", "lore branch merge into main 'Add the lighting'"),
		Flags: append([]cli.Flag{messageFlag(), &cli.StringFlag{Name: "id", Usage: "merge into the branch with this `ID`"}},
			linkFlags("merge only what this branch did in the link at `PATH`", "leave that branch's links that follow branches as they are")...),
		Action: withFirstArgument(out, func(c *cli.Context, r *repository.Repository, target string) error {
			id, err := idFlag(c)
			if err != nil {
				return err
			}
			message, err := givenMessage(c, bit(id.IsZero()))
			if !id.IsZero() {
				target = id.String()
			}
			if err != nil || target == "" || !id.IsZero() && c.NArg() > 1 {
				return cmp.Or(err, program.UsageError(c, "name one branch to merge into, or give its --id"))
			}
			options := repository.MergeOptions{Message: message}
			if err := readLinkFlags(c, r, &options); err != nil {
				return err
			}
			landed, err := r.MergeInto(c.Context, target, options)
			switch {
			case errors.Is(err, repository.ErrLinkDiverged):
				failure := terminal.Explain(c.Context, err)
				failure.Hint = fmt.Sprintf("Run `lore merge %s --link PATH`, and then the same command again.", target)
				return failure
			case errors.Is(err, repository.ErrDiverged):
				failure := terminal.Explain(c.Context, err)
				failure.Hint = fmt.Sprintf("Run `lore merge %s`, and then the same command again.", target)
				return failure
			case err != nil:
				return err
			case landed == nil:
				out.Summary("There is nothing to do: %s has all of this branch already.", target)
			default:
				reportLanded(out, r, "branchMergeInto", "isLink", landed)
			}
			return nil
		}),
	}
}

// reportLanded prints the events that start with a prefix. The two kinds differ in what they call a link.
func reportLanded(out *program.Output, r *repository.Repository, prefix, linkField string, landed *repository.Landed) {
	count, changes := fields{"count": len(landed.Changes)}, commitChanges(landed.Committed)
	out.Event(prefix+"FileBegin", count)
	for _, change := range landed.Changes {
		node := change.New
		if !node.Exists() {
			node = change.Old
		}
		out.Event(prefix+"File", fields{
			"path": change.Path, "action": actionWords[change.Action].event, "size": node.Size,
			"isFile": node.Type == revision.File, "isDirectory": node.IsDirectory(), linkField: node.Type == revision.Link,
		})
	}
	out.Event(prefix+"FileEnd", count)
	out.Event(prefix+"SyncBegin", count)
	out.Event(prefix+"SyncEnd", count)
	changes.list(out, r)
	out.Summary("%s %s on %s, with %s.", done(out, "Committed", "commit"), place(landed.Revision), landed.BranchName, changes.tally())
	if p := landed.Pushed; p != nil {
		out.Event(prefix+"FragmentBegin", fields{"fragments": p.Fragments})
		out.Event(prefix+"FragmentProgress", fields{"complete": p.Fragments, "count": p.Fragments})
		out.Event(prefix+"FragmentEnd", fields{"fragments": p.Fragments})
		for _, made := range append(p.Earlier, p) {
			printPush(out, r, made)
		}
	} else if r.Config().Remote != "" {
		out.Summary("`lore push` publishes it.")
	}
	out.Event(prefix+"Revision", fields{"revision": landed.Signature, "revisionNumber": landed.Number})
}
