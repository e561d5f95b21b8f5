package cli

import (
	"github.com/urfave/cli/v2"

	"github.com/lorebridge/lorebridge/cmd/internal/program"
	"github.com/lorebridge/lorebridge/core/repository"
)

func branchCreateCommand(out *program.Output) *cli.Command {
	return &cli.Command{
		Name: "create", Usage: "start a branch at the current revision, and switch to it", ArgsUsage: "NAME",
		Description: "Edits and staged changes come along. The remote learns of it at the first push.\n\n" + program.Examples("lore branch create lighting"),
		Flags:       []cli.Flag{&cli.StringFlag{Name: "id", Usage: "give the branch this `ID` of 32 hex digits"}},
		Action: withRepository(out, func(c *cli.Context, r *repository.Repository) error {
			id, err := idFlag(c)
			if err != nil {
				return err
			}
			created, err := r.CreateBranch(c.Context, c.Args().First(), repository.BranchOptions{ID: id})
			if err != nil {
				return err
			}
			out.Event("branchCreate", fields{"name": created.Name(), "latest": created.Tip, "isCommit": false})
			out.Summary("%s to the new branch %s.", done(out, "Switched", "switch"), created.Name())
			return nil
		}),
	}
}

func switchCommand(out *program.Output) *cli.Command {
	return &cli.Command{
		Name: "switch", Usage: "put the working tree on another branch", ArgsUsage: "BRANCH [REVISION]",
		Description: "Uncommitted edits come along; if one is in the way, nothing changes.\n\n" +
			program.Examples("lore switch main", "lore branch switch lighting @12"),
		Flags: []cli.Flag{
			&cli.BoolFlag{Name: "local", Usage: "keep to the local tip, even if the remote's is ahead"},
			&cli.BoolFlag{Name: "reset", Usage: "discard all edits to tracked files, and what is staged"},
			&cli.BoolFlag{Name: "force", Usage: "overwrite the edits that are in the way, and discard what is staged"},
			&cli.BoolFlag{Name: "bare", Usage: "leave the files alone"},
		},
		Action: withRepository(out, func(c *cli.Context, r *repository.Repository) error {
			if c.Args().First() == "" {
				return program.UsageError(c, "the name of the branch is empty")
			}
			s, err := r.Switch(c.Context, c.Args().First(), repository.SwitchOptions{
				Revision: c.Args().Get(1), Local: c.Bool("local"), Bare: c.Bool("bare"), Reset: c.Bool("reset"), Force: c.Bool("force"),
			})
			if err != nil {
				return err
			}
			location := "local"
			if s.To.Signature == s.RemoteTip {
				location = "remote"
			}
			branch := fields{"branch": fields{
				"id": s.Branch, "name": s.BranchName, "latestLocal": s.LocalTip, "latestRemote": s.RemoteTip, "revision": s.To.Signature, "location": location,
			}}
			out.Event("branchSwitchBegin", branch)
			reportSyncTarget(out, r, s)
			reportFiles(out, r, s.Files, nil)
			reportSyncRevision(out, s)
			out.Event("branchSwitchEnd", branch)
			out.Summary("%s to %s, %s.", done(out, "Switched", "switch"), s.BranchName, place(s.To))
			return nil
		}),
	}
}
