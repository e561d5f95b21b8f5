package cli

import (
	"github.com/urfave/cli/v2"

	"github.com/lorebridge/lorebridge/cmd/internal/program"
	"github.com/lorebridge/lorebridge/cmd/internal/terminal"
	"github.com/lorebridge/lorebridge/core/repository"
	"github.com/lorebridge/lorebridge/core/revision"
)

func revisionInfoFlags() []cli.Flag {
	return []cli.Flag{
		&cli.BoolFlag{Name: "delta", Usage: "list the paths that differ from the first parent"},
		&cli.BoolFlag{Name: "metadata", Usage: "show binary keys too and, with --delta, each file's metadata"},
	}
}

func revisionInfoCommand(out *program.Output) *cli.Command {
	return &cli.Command{
		Name: "info", Usage: "describe one revision", ArgsUsage: "[REVISION]",
		Description: program.Examples("lore revision info", "lore revision info main@12 --delta"),
		Flags:       revisionInfoFlags(),
		Action: reading(out, func(c *cli.Context, r *repository.Repository) error {
			_, err := printRevision(c, out, r)
			return err
		}),
	}
}

func showCommand(out *program.Output) *cli.Command {
	return &cli.Command{
		Name: "show", Usage: "describe one revision, with its patch", ArgsUsage: "[REVISION] [PATH...]",
		Description: "The patch is against the first parent.\n\n" + program.Examples("lore show", "lore show v1.0 --stat", "lore show @12 src"),
		Flags:       append(revisionInfoFlags(), patchFlags()...),
		Action: reading(out, func(c *cli.Context, r *repository.Repository) error {
			paths, err := treePaths(c, r, c.Args().Tail())
			if err != nil {
				return err
			}
			record, err := printRevision(c, out, r)
			if err != nil {
				return err
			}
			comparison, err := r.Diff(c.Context, repository.DiffOptions{
				Source: record.Parents[0].String(), Target: record.Signature.String(), Paths: paths, WholeTree: true, Similar: true,
			})
			if err != nil || len(comparison.Differences) == 0 {
				return err
			}
			out.Result("")
			return printPatches(c, out, r, comparison)
		}),
	}
}

func printRevision(c *cli.Context, out *program.Output, r *repository.Repository) (repository.Record, error) {
	record, err := r.Show(c.Context, c.Args().First())
	if err != nil {
		return record, err
	}
	out.Event("revisionInfo", fields{"repository": r.ID(), "revision": record.Signature, "revisionNumber": record.Number, "parent": record.Parents})
	reportMetadata(out, record.Metadata)
	var parent []terminal.Text
	if !record.Parents[0].IsZero() {
		parent = append(parent, labelled("Parent", record.Parents[0]))
	}
	printLines(out, recordLines(c.Context, r, withCarried(c.Context, r, record), c.Bool("metadata"), parent...))
	if !c.Bool("delta") {
		return record, nil
	}
	return record, printDelta(c, out, r, record)
}

func printDelta(c *cli.Context, out *program.Output, r *repository.Repository, record repository.Record) error {
	changes, err := r.Changes(c.Context, record.Revision)
	if err != nil || len(changes) == 0 {
		return err
	}
	tree, err := record.Tree(c.Context)
	if err != nil {
		return err
	}
	out.Result("")
	for _, d := range changes {
		change, size := differenceChange(d), d.New.Size
		if !d.New.Exists() {
			size = d.Old.Size
		}
		out.Event("revisionInfoDelta", fields{
			"path": change.path, "fromPath": change.from, "size": size, "action": actionWords[d.Action].event,
			"flagModify": d.Old.Exists() && d.New.Exists() && d.Old.Entry != d.New.Entry, "flagMerged": !record.Parents[1].IsZero(), "flagFile": !change.isDir,
		})
		if out.Result("%s", change.line(r)); !c.Bool("metadata") || d.Action == revision.Deleted {
			continue
		}
		node, err := tree.Find(c.Context, change.path)
		if err != nil {
			return err
		}
		m, err := tree.FileMetadata(c.Context, node.ID)
		if err != nil {
			return err
		}
		reportMetadata(out, m)
		for _, entry := range m {
			out.Result("    %s: %s", entry.Key, valueText(entry))
		}
	}
	return nil
}

func differenceChange(d repository.Difference) pathChange {
	change := pathChange{action: d.Action, path: d.Path(), isDir: !d.Old.IsFile() && !d.New.IsFile()}
	if change.isLink = isLink(d); d.Action == revision.Moved {
		change.from = d.Old.Path
	}
	return change
}
