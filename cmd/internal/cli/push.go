package cli

import (
	"slices"
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/lorebridge/lorebridge/cmd/internal/program"
	"github.com/lorebridge/lorebridge/cmd/internal/terminal"
	"github.com/lorebridge/lorebridge/core/repository"
)

func pushCommand(out *program.Output) *cli.Command {
	return &cli.Command{
		Name: "push", Usage: "publish a branch, and new tags", ArgsUsage: "[BRANCH]",
		Description: "The branch, and the repository too, are made on the remote if need be.\n\n" +
			program.Examples("lore push", "lore push lighting --fast-forward-merge"),
		Flags: []cli.Flag{
			&cli.BoolFlag{Name: "fast-forward-merge", Usage: "if the remote has moved on, publish a merge, unless both changed one file"},
			&cli.BoolFlag{Name: "force", Usage: "overwrite the remote's tip"},
		},
		Action: withRepository(out, func(c *cli.Context, r *repository.Repository) error {
			if c.Bool("force") && c.Bool("fast-forward-merge") {
				return program.UsageError(c, "--force and --fast-forward-merge exclude each other")
			}
			pushed, err := r.Push(c.Context, repository.PushOptions{Branch: c.Args().First(), Force: c.Bool("force"), Merge: c.Bool("fast-forward-merge")})
			if pushed != nil {
				for _, p := range slices.Concat(pushed.Earlier, []*repository.Pushed{pushed}, pushed.Later) {
					reportPushEvents(out, p)
					printPush(out, r, p)
				}
			}
			return err
		}),
	}
}

func printPush(out *program.Output, r *repository.Repository, p *repository.Pushed) {
	verb := done(out, "Pushed", "push")
	switch {
	case p.Behind:
		out.Summary("There is nothing to push, and the remote's %s is ahead. `lore sync` fetches that.", p.BranchName)
	case p.Old == p.New.Signature && !p.Created:
		out.Summary("There is nothing to push: the remote has all of %s.", p.BranchName)
	default:
		out.Summary("%s %s%s, %s: %s, %s.", verb, p.BranchName, inMount(r, p.Mount), place(p.New), terminal.Count(len(p.Revisions), "new revision"), terminal.Size(p.Bytes))
	}
	if p.Merged {
		out.Summary("That is a merge with what the remote had. `lore sync` brings it here.")
	}
	if len(p.Tags) > 0 {
		out.Summary("%s %s: %s", verb, terminal.Count(len(p.Tags), "tag"), strings.Join(p.Tags, ", "))
	}
}

func reportPushEvents(out *program.Output, p *repository.Pushed) {
	moved := p.Old != p.New.Signature
	out.Event("branchPush", fields{
		"remote": p.Location, "repository": p.Repository, "branch": p.Branch, "branchName": p.BranchName,
		"remoteRevision": p.Old, "localRevision": p.Local, "remoteHistory": bit(p.Merged || p.Behind), "localHistory": len(p.Revisions),
		"flagAlreadyPushed": !moved && !p.Created, "flagDefault": p.IsDefault,
		"flagLink": p.Mount != nil && !p.Mount.IsLayer, "flagLayer": p.Mount != nil && p.Mount.IsLayer,
	})
	if p.Created {
		out.Event("branchPushBranchCreateBegin", fields{"repository": p.Repository, "branch": p.Branch, "localRevision": p.Local})
		out.Event("branchPushBranchCreateEnd", fields{"remoteRevision": p.New.Signature})
	}
	if !moved {
		return
	}
	out.Event("branchPushFragmentBegin", fields{"fragments": p.Fragments, "bytesTotal": p.Bytes})
	out.Event("branchPushFragmentProgress", fields{"complete": p.Fragments, "count": p.Fragments, "bytesTransferred": p.Bytes, "bytesTotal": p.Bytes})
	out.Event("branchPushFragmentEnd", fields{"fragments": p.Fragments, "bytesTransferred": p.Bytes})
	out.Event("branchPushRevisionPushBegin", fields{"repository": p.Repository, "branch": p.Branch, "remoteRevision": p.Old, "localRevision": p.Local})
	out.Event("branchPushRevisionPushEnd", fields{
		"repository": p.Repository, "branch": p.Branch, "oldRemoteRevision": p.Old, "newRemoteRevision": p.New.Signature,
		"newRemoteRevisionNumber": p.New.Number, "message": "", "fastForwardMerged": p.Merged,
	})
}
