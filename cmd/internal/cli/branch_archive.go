package cli

import (
	"errors"

	"github.com/urfave/cli/v2"

	"github.com/lorebridge/lorebridge/cmd/internal/program"
	"github.com/lorebridge/lorebridge/cmd/internal/terminal"
	"github.com/lorebridge/lorebridge/core/remote"
	"github.com/lorebridge/lorebridge/core/repository"
)

func archiveCommand(out *program.Output) *cli.Command {
	return &cli.Command{
		Name: "archive", Aliases: []string{"delete"}, Usage: "retire a branch, here and on the remote", ArgsUsage: "BRANCH",
		Description: "Its name is free again, and its revisions stay. `lore push BRANCH` brings it back.\n" +
			"With --local or --offline the remote keeps it.\n\n" + program.Examples("lore branch archive lighting"),
		Action: withFirstArgument(out, func(c *cli.Context, r *repository.Repository, name string) error {
			b, err := r.ArchiveBranch(c.Context, name, repository.ArchiveOptions{Local: c.Bool("local")})
			if errors.Is(err, remote.ErrProtected) {
				return &terminal.Failure{Code: terminal.ExitArchiveProtected, Message: err.Error(), Hint: "An admin can open it with `lore branch unprotect NAME`."}
			} else if err != nil {
				return err
			}
			out.Event("branchArchive", fields{"name": b.Name()})
			out.Summary("%s the branch %s, at %.12s.", done(out, "Archived", "archive"), b.Name(), b.Tip.String())
			if b.Published {
				out.Summary("The remote still has it. The same command without --local and --offline archives it there.")
			}
			return nil
		}),
	}
}

func protectCommand(out *program.Output) *cli.Command {
	return protectionCommand(out, "protect", "make the remote refuse pushes to a branch", "Protected", "branchProtect")
}

func unprotectCommand(out *program.Output) *cli.Command {
	return protectionCommand(out, "unprotect", "allow pushes to a branch again", "Unprotected", "branchUnprotect")
}

func protectionCommand(out *program.Output, name, usage, did, event string) *cli.Command {
	return &cli.Command{
		Name: name, Usage: usage, ArgsUsage: "BRANCH",
		Description: "On a server this takes an admin.\n\n" + program.Examples("lore branch "+name+" release"),
		Action: withFirstArgument(out, func(c *cli.Context, r *repository.Repository, branch string) error {
			b, err := r.ProtectBranch(c.Context, branch, name == "protect")
			if err == nil {
				out.Event(event, fields{"name": b.Name()})
				out.Summary("%s the branch %s.", done(out, did, name), b.Name())
			}
			return err
		}),
	}
}
