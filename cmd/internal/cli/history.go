package cli

import (
	"context"
	"strings"
	"time"

	"github.com/urfave/cli/v2"

	"github.com/lorebridge/lorebridge/bridge"
	"github.com/lorebridge/lorebridge/cmd/internal/program"
	"github.com/lorebridge/lorebridge/cmd/internal/terminal"
	"github.com/lorebridge/lorebridge/core/metadata"
	"github.com/lorebridge/lorebridge/core/repository"
	"github.com/lorebridge/lorebridge/core/revision"
	"github.com/lorebridge/lorebridge/core/storage"
)

// usualHistory is how many revisions are listed unless a count is given.
const usualHistory = 100

func historyCommand(out *program.Output) *cli.Command {
	return &cli.Command{
		Name: "history", Usage: "list revisions, newest first", ArgsUsage: "[COUNT]",
		Description: "It follows first parents from the current revision, for 100 revisions unless COUNT says\n" +
			"otherwise. --local and --remote start at that side's tip of the branch.\n\n" +
			program.Examples("lore history 10 --oneline", "lore log --graph --oneline --branch lighting"),
		Flags: append(startFlags(),
			&cli.BoolFlag{Name: "only-branch", Usage: "stop at the revision where the branch began"},
			&cli.BoolFlag{Name: "graph", Usage: "follow both parents of merges, and draw the lines; implies --decorate"},
			&cli.BoolFlag{Name: "decorate", Usage: "show the branches and tags that point at each revision"},
			&cli.Int64Flag{Name: "date", Usage: "stop at a revision older than `MILLISECONDS` since 1970", Hidden: true},
		),
		Action: reading(out, func(c *cli.Context, r *repository.Repository) error {
			left, err := countArgument(c, 0, usualHistory)
			if err != nil {
				return err
			}
			options := repository.HistoryOptions{OnlyBranch: c.Bool("only-branch"), BothParents: c.Bool("graph"), StandsFor: standsFor}
			if options.Start, err = startOf(c); err != nil {
				return err
			}
			branch, entries, err := r.History(c.Context, options)
			if err != nil {
				return err
			}
			printer := &historyPrinter{out: out, r: r, oneline: c.Bool("oneline")}
			if options.BothParents {
				printer.graph = &terminal.Graph[storage.Hash]{}
			}
			if options.BothParents || c.Bool("decorate") {
				if printer.labels, err = r.Labels(c.Context); err != nil {
					return err
				}
			}
			out.Event("revisionHistory", fields{"repository": r.ID(), "branch": branch})
			for entry, err := range entries {
				if err != nil || c.IsSet("date") && entry.Time().Before(time.UnixMilli(c.Int64("date"))) {
					return err
				}
				printer.print(c.Context, entry)
				if left--; left == 0 {
					if c.NArg() == 0 && len(entry.Next) > 0 {
						out.Remark("These are the newest %d revisions. For more, give a count: `lore history 1000`.", usualHistory)
					}
					break
				}
			}
			if !printer.started {
				out.Remark("There is no revision yet.")
			}
			return nil
		}),
	}
}

func standsFor(record repository.Record) []storage.Hash {
	return bridge.StandsFor(record.Revision, record.Metadata)
}

type historyPrinter struct {
	out              *program.Output
	r                *repository.Repository
	oneline, started bool
	// graph and labels may be nil.
	graph  *terminal.Graph[storage.Hash]
	labels map[storage.Hash][]repository.Label
}

func (p *historyPrinter) print(ctx context.Context, entry repository.HistoryEntry) {
	p.out.Event("revisionHistoryEntry", fields{"revision": entry.Signature, "revisionNumber": entry.Number, "parent": entry.Parents})
	reportMetadata(p.out, entry.Metadata)
	entry.Record = withCarried(ctx, p.r, entry.Record)
	names, lines := p.names(entry), []terminal.Text(nil)
	switch {
	case !p.oneline && names.String() != "":
		lines = recordLines(ctx, p.r, entry.Record, false, labelled("Names", names))
	case !p.oneline:
		lines = recordLines(ctx, p.r, entry.Record, false)
	default:
		line := terminal.Yellow.Sprint(entry.Number)
		if p.graph != nil {
			// Numbers repeat across the lines of a graph.
			line = terminal.Plain.Sprintf("%s %s", line, terminal.Faint.Sprintf("%.12s", entry.Signature))
		}
		if names.String() != "" {
			line = terminal.Plain.Sprintf("%s (%s)", line, names)
		}
		lines = append(lines, terminal.Plain.Sprintf("%s %s", line, firstLine(entry.Record)))
	}
	if p.started && !p.oneline {
		p.out.Result("%s", p.graph.Gap())
	}
	if p.started = true; p.graph != nil {
		lines = p.graph.Draw(entry.Signature, entry.Next, lines)
	}
	printLines(p.out, lines)
}

// withCarried gives a carrier, whose own message names only a Git commit, that commit's too,
// if it can be read now.
func withCarried(ctx context.Context, r *repository.Repository, record repository.Record) repository.Record {
	target := standsFor(record)
	if len(target) != 1 {
		return record
	}
	if carried := peek(ctx, r, target[0]).Message(); carried != "" {
		const shownDigits = 12
		own := record.Message()
		own = own[:min(len(own), strings.LastIndexByte(own, ' ')+1+shownDigits)]
		record.Metadata = record.Metadata.With(metadata.Text(revision.KeyMessage, own+": "+carried))
	}
	return record
}

// names returns text such as "@, main, tag: v1".
func (p *historyPrinter) names(entry repository.HistoryEntry) (names terminal.Text) {
	for _, signature := range append(entry.Hidden, entry.Signature) {
		for _, label := range p.labels[signature] {
			name := [...]terminal.Text{
				repository.CurrentLabel: terminal.Cyan.Sprint("@"),
				repository.BranchLabel:  terminal.Green.Sprint(label.Name),
				repository.RemoteLabel:  terminal.Red.Sprint("remote: " + label.Name),
				repository.TagLabel:     terminal.Magenta.Sprint("tag: " + label.Name),
			}[label.Kind]
			if names.String() != "" {
				name = terminal.Plain.Sprintf("%s, %s", names, name)
			}
			names = name
		}
	}
	return names
}
