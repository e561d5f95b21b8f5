package cli

import (
	"fmt"
	"slices"
	"time"

	"github.com/urfave/cli/v2"

	"github.com/lorebridge/lorebridge/cmd/internal/program"
	"github.com/lorebridge/lorebridge/cmd/internal/terminal"
	"github.com/lorebridge/lorebridge/core/remote"
	"github.com/lorebridge/lorebridge/core/repository"
	"github.com/lorebridge/lorebridge/core/storage"
)

func branchListCommand(out *program.Output) *cli.Command {
	return &cli.Command{
		Name: "list", Usage: "list the branches here and on the remote",
		Description: "--local and --remote list only those.\n\n" + program.Examples("lore branch list", "lore branch list --archived"),
		Flags:       []cli.Flag{&cli.BoolFlag{Name: "archived", Usage: "also list the archived ones"}},
		Action: reading(out, func(c *cli.Context, r *repository.Repository) error {
			list, err := r.Branches(c.Context, repository.BranchQuery{Local: c.Bool("local"), NeedRemote: c.Bool("remote")})
			if err != nil {
				return err
			}
			section := func(heading, location string, branches []remote.Branch, archived bool) {
				branches = slices.DeleteFunc(slices.Clone(branches), func(b remote.Branch) bool { return b.Archived != archived })
				if !archived || len(branches) > 0 && c.Bool("archived") {
					printBranches(out, heading, location, branches, list.Current)
				}
			}
			if !c.Bool("remote") {
				section("Local branches", "local", list.Local, false)
				section("Archived local branches", "local", list.Local, true)
			}
			if list.Remote != nil {
				section("Remote branches", "remote", list.Remote, false)
				section("Archived remote branches", "remote", list.Remote, true)
			}
			return nil
		}),
	}
}

func printBranches(out *program.Output, heading, location string, branches []remote.Branch, current storage.ID) {
	out.Event("branchListBegin", fields{"location": location})
	out.Result("%s", terminal.Bold.Sprint(heading+":"))
	for _, b := range branches {
		isCurrent, data := b.ID == current && location == "local", branchFields(b)
		data["location"], data["isCurrent"] = location, isCurrent
		out.Event("branchListEntry", data)
		line := terminal.Plain.Sprint("  " + b.Name())
		if isCurrent {
			line = terminal.Green.Sprint("* " + b.Name())
		}
		if b.Protected() {
			line = terminal.Plain.Sprintf("%s (protected)", line)
		}
		out.Result("%s", line)
	}
	out.Event("branchListEnd", fields{"location": location, "count": len(branches)})
}

func branchFields(b remote.Branch) fields {
	stack := []fields{}
	for _, point := range b.Stack() {
		stack = append(stack, fields{"branch": point.Branch, "revision": point.Revision})
	}
	return fields{
		"id": b.ID, "name": b.Name(), "category": b.Metadata.Text(remote.KeyCategory), "latest": b.Tip, "stack": stack,
		"creator": b.Metadata.Text(remote.KeyCreator), "created": b.Metadata.Number(remote.KeyCreated), "archived": b.Archived, "protected": b.Protected(),
	}
}

func branchInfoCommand(out *program.Output) *cli.Command {
	return &cli.Command{
		Name: "info", Usage: "show a branch's tips, parent and creator", ArgsUsage: "[BRANCH]",
		Description: program.Examples("lore branch info", "lore branch info lighting"),
		Action: withRepository(out, func(c *cli.Context, r *repository.Repository) error {
			list, err := r.Branches(c.Context, repository.BranchQuery{Local: c.Bool("local"), NeedRemote: c.Bool("remote")})
			if err != nil {
				return err
			}
			b, err := r.BranchInfo(c.Context, c.Args().First())
			if err != nil {
				return err
			}
			data, start := branchFields(b.Branch), append(b.Stack(), remote.BranchPoint{})[0]
			data["latestRemote"], data["parent"], data["branchPoint"] = b.RemoteTip, start.Branch, start.Revision
			out.Event("branchInfo", data)
			printBranchInfo(out, b, list)
			return nil
		}),
	}
}

func printBranchInfo(out *program.Output, b repository.BranchInfo, list *repository.BranchList) {
	out.Result("Branch %s", terminal.Bold.Sprint(b.Name()))
	row := func(label string, value any, shown bool) {
		if shown {
			out.Result("  %-15s%v", label+":", value)
		}
	}
	row("ID", b.ID, true)
	row("Latest", b.Tip, !b.Tip.IsZero())
	row("Remote latest", b.RemoteTip, !b.RemoteTip.IsZero())
	row("Published", "no", !b.Published)
	for _, point := range b.Stack() {
		row("Parent", fmt.Sprintf("%s at %s", list.Name(point.Branch), point.Revision), true)
	}
	row("Category", b.Metadata.Text(remote.KeyCategory), b.Metadata.Text(remote.KeyCategory) != "")
	row("Creator", b.Metadata.Text(remote.KeyCreator), b.Metadata.Text(remote.KeyCreator) != "")
	row("Created", localTime(time.UnixMilli(int64(b.Metadata.Number(remote.KeyCreated)))), b.Metadata.Has(remote.KeyCreated))
	row("Protected", "yes", b.Protected())
	row("Archived", "yes", b.Archived)
}

func localTime(t time.Time) string { return t.Local().Format(time.DateTime) }
