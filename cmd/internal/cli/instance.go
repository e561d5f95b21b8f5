package cli

import (
	"fmt"

	"github.com/urfave/cli/v2"

	"github.com/lorebridge/lorebridge/cmd/internal/program"
	"github.com/lorebridge/lorebridge/cmd/internal/terminal"
	"github.com/lorebridge/lorebridge/core/repository"
	"github.com/lorebridge/lorebridge/core/storage"
)

func instanceCommand(out *program.Output) *cli.Command {
	return &cli.Command{
		Name: "instance", Usage: "look after the working trees that share this one's store",
		Description: program.Examples("lore repository instance list"),
		Subcommands: []*cli.Command{
			{
				Name: "list", Usage: "list them, with their branches and revisions",
				Description: "A * marks this one. One that is stale is no longer at its path.\n\n" + program.Examples("lore repository instance list"),
				Action: withRepository(out, func(c *cli.Context, r *repository.Repository) error {
					all, err := r.Instances(c.Context)
					printInstances(out, all, func(i repository.Instance) string {
						if i.ID == r.InstanceID() {
							return "*"
						}
						return " "
					})
					return err
				}),
			},
			{
				Name: "prune", Usage: "forget those that are no longer at their paths",
				Description: "Their commits and stashes stay. One that was only moved joins again when it is next used.\n\n" +
					program.Examples("lore repository instance prune"),
				Action: withRepository(out, func(c *cli.Context, r *repository.Repository) error {
					pruned, err := r.PruneInstances(c.Context)
					if err == nil {
						printInstances(out, pruned, func(repository.Instance) string { return "-" })
						out.Summary("%s %s", done(out, "Pruned", "prune"), terminal.Count(len(pruned), "stale instance"))
					}
					return err
				}),
			},
		},
	}
}

func printInstances(out *program.Output, all []repository.Instance, mark func(repository.Instance) string) {
	var rows [][]string
	for _, i := range all {
		out.Event("repositoryInstance", fields{
			"instanceId": i.ID, "path": i.Path, "branchName": i.BranchName, "branch": i.Branch, "revision": i.Revision, "stale": bit(i.Stale),
		})
		row := []string{mark(i) + " " + i.ID.String(), i.Path, i.BranchName, fmt.Sprintf("%.12s", i.Revision.String())}
		if i.Stale {
			row = append(row, "(stale)")
		}
		rows = append(rows, row)
	}
	out.Table(rows)
}

func reportSameBranch(out *program.Output, others []repository.Instance) {
	var ids []storage.ID
	var paths []string
	for _, i := range others {
		ids, paths = append(ids, i.ID), append(paths, i.Path)
	}
	out.Event("branchMultipleInstance", fields{"branch": others[0].Branch, "instanceIds": ids, "instancePaths": paths})
}

func updatePathCommand(out *program.Output) *cli.Command {
	return &cli.Command{
		Name: "update-path", Usage: "tell the store where this working tree is, after a move",
		Description: "Any other command in the working tree does so too.\n\n" + program.Examples("lore repository update-path"),
		Action: withRepository(out, func(c *cli.Context, r *repository.Repository) error {
			before, err := r.UpdatePath(c.Context)
			if err != nil {
				return err
			}
			out.Event("repositoryUpdatePath", fields{"instanceId": r.InstanceID(), "path": r.Root(), "fromPath": before})
			if before == "" {
				out.Summary("The path is still %s", r.Root())
			} else {
				out.Summary("%s the path from %s to %s", done(out, "Changed", "change"), before, r.Root())
			}
			return nil
		}),
	}
}
