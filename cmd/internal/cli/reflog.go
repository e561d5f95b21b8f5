package cli

import (
	"cmp"
	"fmt"
	"strconv"

	"github.com/urfave/cli/v2"

	"github.com/lorebridge/lorebridge/cmd/internal/program"
	"github.com/lorebridge/lorebridge/cmd/internal/terminal"
	"github.com/lorebridge/lorebridge/core/repository"
)

func reflogCommand(out *program.Output) *cli.Command {
	return &cli.Command{
		Name: "reflog", Usage: "list where the working tree, or a branch's tip, has been", ArgsUsage: "[BRANCH]",
		Description: "Each line starts with a name for its revision. `lore branch reset NAME` takes the branch\n" +
			"back there. What is listed here and not on the remote is never evicted.\n\n" +
			program.Examples("lore reflog main", "lore branch reset 'main@{1}'"),
		Flags: []cli.Flag{&cli.UintFlag{Name: "limit", Aliases: []string{"n"}, Value: 100, Usage: "list at most `NUMBER` entries, or with 0 all"}},
		Action: reading(out, func(c *cli.Context, r *repository.Repository) error {
			branch := c.Args().First()
			entries, err := readReflog(c, r, branch, c.Uint("limit"))
			if err != nil {
				return err
			}
			names, err := r.Branches(c.Context, repository.BranchQuery{Local: true})
			if err != nil {
				return err
			}
			for i, entry := range entries {
				name, subject, when := fmt.Sprintf("%s@{%d}", branch, i), firstLine(peek(c.Context, r, entry.New)), ""
				data := fields{"name": name, "action": entry.Action, "branch": entry.Branch, "revision": entry.New, "previous": entry.Old, "subject": subject, "timestamp": 0}
				if !entry.Time.IsZero() {
					data["timestamp"], when = entry.Time.UnixMilli(), localTime(entry.Time)
				}
				out.Event("reflogEntry", data)
				out.Result("%-*s %s %-19s %s on %s: %s", len(branch)+3+len(strconv.Itoa(len(entries)-1)), name,
					terminal.Yellow.Sprintf("%.12s", entry.New.String()), when, entry.Action, names.Name(entry.Branch), subject)
			}
			return nil
		}),
	}
}

func readReflog(c *cli.Context, r *repository.Repository, branch string, limit uint) ([]repository.LogEntry, error) {
	entries, err := r.Reflog(c.Context, branch)
	if limit > 0 && uint(len(entries)) > limit {
		entries = entries[:limit]
	}
	return entries, err
}

func latestCommand(out *program.Output) *cli.Command {
	examples := program.Examples("lore branch latest list 5 --branch main")
	list := &cli.Command{
		Name: "list", Usage: "list the tips that a branch has had here, newest first", ArgsUsage: "[LIMIT]",
		Description: "`lore reflog BRANCH` says more about each.\n\n" + examples,
		Flags:       []cli.Flag{&cli.StringFlag{Name: "branch", Usage: "list those of `BRANCH`, and not of the current one"}},
		Action: withRepository(out, func(c *cli.Context, r *repository.Repository) error {
			limit, err := strconv.ParseUint(cmp.Or(c.Args().First(), "0"), 10, 32)
			if err != nil {
				return program.UsageError(c, "LIMIT is a whole number from 0 up, not %q", c.Args().First())
			}
			b, err := r.BranchInfo(c.Context, c.String("branch"))
			if err != nil {
				return err
			}
			entries, err := readReflog(c, r, b.ID.String(), uint(limit))
			for _, entry := range entries {
				out.Event("branchLatestListEntry", fields{"branch": b.ID, "revision": entry.New})
				out.Result("%s", entry.New)
			}
			return err
		}),
	}
	return &cli.Command{Name: "latest", Usage: "look at a branch's earlier tips", Description: examples, Subcommands: []*cli.Command{list}}
}
