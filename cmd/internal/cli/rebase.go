package cli

import (
	"github.com/urfave/cli/v2"

	"github.com/lorebridge/lorebridge/cmd/internal/program"
	"github.com/lorebridge/lorebridge/core/repository"
)

func rebaseCommand(out *program.Output) *cli.Command {
	proceed := &cli.Command{
		Name: "continue", Usage: "commit the revision whose conflicts are resolved, and go on",
		Description: program.Examples("lore rebase resolve src/main.c", "lore rebase continue"),
		Flags:       []cli.Flag{messageFlag()},
		Action: rebaseAction(out, func(c *cli.Context, r *repository.Repository) (*repository.Rebased, error) {
			message, err := givenMessage(c, noArgument)
			if err != nil {
				return nil, err
			}
			return r.ContinueRebase(c.Context, message)
		}),
	}
	skip := &cli.Command{
		Name: "skip", Usage: "leave out the revision that conflicts, and go on", Description: program.Examples("lore rebase skip"),
		Action: rebaseAction(out, func(c *cli.Context, r *repository.Repository) (*repository.Rebased, error) {
			return r.SkipRebase(c.Context)
		}),
	}
	return &cli.Command{
		Name: "rebase", Usage: "replay this branch's revisions on top of another", ArgsUsage: "[UPSTREAM]",
		Description: "UPSTREAM is a branch or a revision, by default the remote's tip of this branch. Authors,\n" +
			"times and messages are kept, and merges are left out. In a conflict, mine is your revision.\n\n" +
			program.Examples("lore rebase main", "lore rebase resolve mine art/hero.png", "lore rebase continue"),
		Flags:       []cli.Flag{&cli.StringFlag{Name: "onto", Usage: "replay what UPSTREAM lacks on top of `REVISION`"}},
		Subcommands: append([]*cli.Command{proceed, skip}, conflictCommands(out, repository.KindRebase)...),
		Action: rebaseAction(out, func(c *cli.Context, r *repository.Repository) (*repository.Rebased, error) {
			upstream, err := firstArgument(c)
			if err != nil {
				return nil, err
			}
			return r.Rebase(c.Context, repository.RebaseOptions{Upstream: upstream, Onto: c.String("onto")})
		}),
	}
}

func rebaseAction(out *program.Output, run func(*cli.Context, *repository.Repository) (*repository.Rebased, error)) cli.ActionFunc {
	return withRepository(out, func(c *cli.Context, r *repository.Repository) error {
		rebased, err := run(c, r)
		if err != nil {
			return err
		}
		reportFiles(out, r, rebased.Files, nil)
		data := fields{"replayed": rebased.Replayed, "dropped": rebased.Dropped, "left": rebased.Left}
		if stopped := rebased.Stopped; stopped != nil {
			printConflicts(out, r, repository.KindRebase, rebased.Conflicts)
			data["revision"] = stopped.Signature
			out.Event("rebaseStop", data)
			out.Summary("%s at %s, %q, with %d more to go.", done(out, "Stopped", "stop"), place(stopped), firstLine(peek(c.Context, r, stopped.Signature)), rebased.Left)
			if !c.Bool("dry-run") {
				out.Summary("%s", nextStep(repository.KindRebase, len(rebased.Conflicts)))
			}
			return nil
		}
		w := rebased.Done
		data["branch"], data["revision"], data["revisionNumber"], data["previous"] = w.Branch, w.New.Signature, w.New.Number, w.Old
		if out.Event("rebaseEnd", data); w.Old == w.New.Signature {
			out.Summary("There is nothing to do: %s is on top of that already.", w.BranchName)
			return nil
		}
		out.Summary("%s %s to %s: %d replayed, %d left out.", done(out, "Rebased", "rebase"), w.BranchName, place(w.New), rebased.Replayed, rebased.Dropped)
		printWayBack(out, w, false)
		return nil
	})
}
