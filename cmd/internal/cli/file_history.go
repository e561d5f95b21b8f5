package cli

import (
	"bytes"

	"github.com/urfave/cli/v2"

	"github.com/lorebridge/lorebridge/cmd/internal/program"
	"github.com/lorebridge/lorebridge/cmd/internal/terminal"
	"github.com/lorebridge/lorebridge/core/diff"
	"github.com/lorebridge/lorebridge/core/repository"
	"github.com/lorebridge/lorebridge/core/revision"
)

func fileHistoryCommand(out *program.Output) *cli.Command {
	return &cli.Command{
		Name: "history", Usage: "list the revisions that changed a file, through its moves", ArgsUsage: "PATH [COUNT]",
		Description: "It follows first parents, so a change from another branch is listed at its merge.\n" +
			"For a notebook it names the cells that changed.\n\n" +
			program.Examples("lore file history art/hero.png", "lore file history main.c 5 --oneline", "lore file history report.ipynb --cell 3"),
		Flags: append(startFlags(), cellFlag(), textFlag(), &cli.UintFlag{Name: "depth", Usage: "look `NUMBER` revisions back for a file that has been deleted, instead of 1000"}),
		Action: reading(out, func(c *cli.Context, r *repository.Repository) error {
			count, err := countArgument(c, 1, usualHistory)
			if err != nil {
				return err
			}
			options := repository.FileHistoryOptions{Depth: smallNumber(c, "depth"), WithCells: !c.Bool("text") && !c.Bool("oneline")}
			if options.Cell, err = cellOf(c); err != nil {
				return err
			}
			if options.Start, err = startOf(c); err != nil {
				return err
			}
			path, err := treePath(r, c.Args().First())
			if err != nil {
				return err
			}
			listed := 0
			for change, err := range r.FileHistory(c.Context, path, options) {
				if err != nil {
					return err
				}
				printFileChange(c, out, r, change, listed == 0)
				if listed++; listed == count {
					if c.NArg() == 1 && change.Action != revision.Added {
						out.Remark("These are the newest %d changes. For more, give a count after the path.", count)
					}
					break
				}
			}
			return nil
		}),
	}
}

func printFileChange(c *cli.Context, out *program.Output, r *repository.Repository, change repository.FileChange, isFirst bool) {
	event := fields{
		"path": change.Path, "fromPath": change.From, "repository": r.ID(), "revision": change.Signature, "revisionNumber": change.Number,
		"parent": change.Parents, "address": change.Entry.Address, "size": change.Entry.Size, "action": actionWords[change.Action].event,
	}
	if len(change.Cells) > 0 {
		event["cells"] = cellEvents(change.Cells, diff.DefaultContext)
	}
	out.Event("fileHistory", event)
	reportMetadata(out, change.Metadata)
	record := withCarried(c.Context, r, change.Record)
	if c.Bool("oneline") {
		out.Result("%s %s", terminal.Yellow.Sprint(record.Number), firstLine(record))
		return
	}
	if !isFirst {
		out.Result("")
	}
	more := []terminal.Text{labelled("Change", pathChange{action: change.Action, path: change.Path, from: change.From}.line(r))}
	if change.Entry.Type == revision.File {
		more = append(more, labelled("Address", change.Entry.Address))
	}
	printLines(out, recordLines(c.Context, r, record, false, append(more, cellLines(change.Cells)...)...))
	if c.IsSet("cell") {
		var hunks bytes.Buffer
		_ = change.Cells[0].WriteHunks(&hunks, diff.DefaultContext)
		printPatch(out, hunks.Bytes())
	}
}
