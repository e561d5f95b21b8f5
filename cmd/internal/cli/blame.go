package cli

import (
	"fmt"
	"math"
	"strconv"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/urfave/cli/v2"

	"github.com/lorebridge/lorebridge/cmd/internal/program"
	"github.com/lorebridge/lorebridge/cmd/internal/terminal"
	"github.com/lorebridge/lorebridge/core/diff"
	"github.com/lorebridge/lorebridge/core/repository"
	"github.com/lorebridge/lorebridge/core/storage"
)

func auditCommand(out *program.Output) *cli.Command {
	return &cli.Command{
		Name: "audit", Usage: "show the revision that last changed each line of a file", ArgsUsage: "PATH",
		Description: "It follows moves, and both parents of merges. White space at the ends of lines is ignored.\n" +
			"A notebook is shown by cell.\n\n" +
			program.Examples("lore blame main.c", "lore blame main.c -L 10,20 --revision v1.0", "lore blame report.ipynb --cell 3"),
		Flags: []cli.Flag{
			&cli.StringFlag{Name: "revision", Usage: "take the file as of `REVISION` instead of from the disk"},
			&cli.StringFlag{Name: "lines", Aliases: []string{"L"}, Usage: "show only the lines `FIRST,LAST`"},
			cellFlag(), textFlag(),
			&cli.UintFlag{Name: "max-revisions", Usage: "look at no more than `NUMBER` versions of the file"},
			&cli.BoolFlag{Name: "no-ignore-space-at-eol", Usage: "count a change to the end of a line"},
			&cli.BoolFlag{Name: "ignore-space-change", Aliases: []string{"b"}, Usage: "take any run of white space for any other"},
			&cli.BoolFlag{Name: "ignore-all-space", Aliases: []string{"w"}, Usage: "ignore all white space"},
		},
		Action: reading(out, func(c *cli.Context, r *repository.Repository) error {
			path, err := treePath(r, c.Args().First())
			if err != nil {
				return err
			}
			options := repository.BlameOptions{
				Revision: c.String("revision"), MaxRevisions: smallNumber(c, "max-revisions"), Whitespace: whitespaceOf(c, diff.IgnoreSpaceAtEOL), StandsFor: standsFor,
				Text: c.Bool("text"),
			}
			if options.Cell, err = cellOf(c); err != nil {
				return err
			}
			if c.Bool("no-ignore-space-at-eol") {
				options.Whitespace = whitespaceOf(c, diff.KeepSpace)
			}
			if options.Lines, err = lineRange(c); err != nil {
				return err
			}
			lines, err := r.Blame(c.Context, path, options)
			if err != nil {
				return err
			}
			reportBlame(out, r, lines)
			printBlame(out, r, lines, path)
			return nil
		}),
	}
}

// lineRange reads FIRST,LAST. Without the comma it is one line, and without LAST all the rest.
func lineRange(c *cli.Context) (lines diff.Range, err error) {
	if !c.IsSet("lines") {
		return lines, nil
	}
	first, last, isRange := strings.Cut(c.String("lines"), ",")
	if !isRange {
		last = first
	}
	start, err := strconv.Atoi(first)
	if lines = (diff.Range{Start: start - 1, End: math.MaxInt}); err == nil && last != "" {
		lines.End, err = strconv.Atoi(last)
	}
	if err != nil || start < 1 || lines.Len() < 1 {
		return lines, program.UsageError(c, "--lines takes FIRST,LAST, counted from 1, not %q", c.String("lines"))
	}
	return lines, nil
}

func outcomeOf(line repository.BlamedLine) (string, storage.Hash) {
	switch {
	case line.Origin != nil:
		return "attributed", line.Origin.Signature
	case line.Uncommitted:
		return "uncommitted", storage.Hash{}
	}
	return "budgetExhausted", storage.Hash{}
}

// reportBlame gives an event for each run of lines with one origin.
func reportBlame(out *program.Output, r *repository.Repository, lines []repository.BlamedLine) {
	first := 0
	for i, line := range lines {
		if i+1 == len(lines) || lines[i+1].Origin != line.Origin || lines[i+1].Uncommitted != line.Uncommitted || lines[i+1].Cell != line.Cell {
			outcome, signature := outcomeOf(line)
			event := fields{"repository": r.ID(), "revision": signature, "lineFirst": lines[first].Number, "lineLast": line.Number, "outcome": outcome}
			if line.Cell.Number > 0 {
				event["cell"] = placeFields(line.Cell)
			}
			out.Event("fileAudit", event)
			first = i + 1
		}
	}
}

// longestAuthor is the most characters of a name that blame shows.
const longestAuthor = 24

// printBlame has a column for the path only if the file has had another.
func printBlame(out *program.Output, r *repository.Repository, lines []repository.BlamedLine, path string) {
	rows, widths, moved := make([][5]string, len(lines)), [5]int{}, false
	for i, line := range lines {
		if rows[i] = [5]string{2: "(older)", 4: strconv.Itoa(line.Number)}; line.Uncommitted {
			rows[i][2] = "(not committed)"
		} else if origin := line.Origin; origin != nil {
			name, _, _ := strings.Cut(origin.Author(), " <")
			name, _, _ = strings.Cut(name, "@")
			copy(rows[i][:], []string{
				fmt.Sprintf("%.12s", origin.Signature), displayPath(r, line.Path), fmt.Sprintf("%.*s", longestAuthor, name), origin.Time().Format(time.DateOnly),
			})
			moved = moved || !strings.EqualFold(line.Path, path)
		}
		for column, text := range rows[i] {
			widths[column] = max(widths[column], utf8.RuneCountInString(text))
		}
	}
	for i, row := range rows {
		if cell := lines[i].Cell; cell.Number > 0 && (i == 0 || cell != lines[i-1].Cell) {
			out.Result("%s", terminal.Bold.Sprintf("## %s", cell.Label(cellUnit)))
		}
		place := terminal.Yellow.Sprintf("%-12s", row[0])
		if moved {
			place = terminal.Plain.Sprintf("%s %-*s", place, widths[1], row[1])
		}
		text := strings.TrimSuffix(strings.TrimSuffix(string(lines[i].Text), "\n"), "\r")
		out.Result("%s %-*s %-10s %*s) %s", place, widths[2], row[2], row[3], widths[4], row[4], text)
	}
}
