package cli

import (
	"bytes"
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/lorebridge/lorebridge/cmd/internal/program"
	"github.com/lorebridge/lorebridge/cmd/internal/terminal"
	"github.com/lorebridge/lorebridge/core/diff"
	"github.com/lorebridge/lorebridge/core/repository"
	"github.com/lorebridge/lorebridge/core/revision"
)

// patchFlags belong to each command that calls printPatches.
func patchFlags() []cli.Flag {
	return []cli.Flag{
		&cli.UintFlag{Name: "context", Aliases: []string{"U"}, Value: diff.DefaultContext, Usage: "show `NUMBER` unchanged lines around each edit"},
		&cli.BoolFlag{Name: "ignore-space-at-eol", Usage: "ignore white space at the ends of lines, and how they end"},
		&cli.BoolFlag{Name: "ignore-space-change", Aliases: []string{"b"}, Usage: "also take any run of white space for any other"},
		&cli.BoolFlag{Name: "ignore-all-space", Aliases: []string{"w"}, Usage: "ignore all white space"},
		textFlag(),
		&cli.BoolFlag{Name: "stat", Usage: "only count the lines that each file gains and loses"},
		&cli.BoolFlag{Name: "external", Usage: "open each file in the diff tool of LORE_DIFF_TOOL, or of diff_tool in cli.toml"},
		&cli.StringFlag{Name: "tool", Usage: "open each file in `COMMAND`, which is given the old and the new version"},
	}
}

func whitespaceOf(c *cli.Context, usual diff.Whitespace) diff.Whitespace {
	switch {
	case c.Bool("ignore-all-space"):
		return diff.IgnoreAllSpace
	case c.Bool("ignore-space-change"):
		return diff.IgnoreSpaceChange
	case c.Bool("ignore-space-at-eol"):
		return diff.IgnoreSpaceAtEOL
	}
	return usual
}

func printPatches(c *cli.Context, out *program.Output, r *repository.Repository, comparison *repository.Comparison) error {
	options := repository.PatchOptions{Context: smallNumber(c, "context")}
	options.Whitespace, options.Text = whitespaceOf(c, diff.KeepSpace), c.Bool("text")
	printLinkChanges(out, comparison.Differences)
	files := slices.DeleteFunc(comparison.Differences, func(d repository.Difference) bool { return !d.Old.IsFile() && !d.New.IsFile() })
	comparison.Differences = files
	switch {
	case c.Bool("external") || c.IsSet("tool"):
		return runDiffTool(c, out, r, files)
	case out.Globals().JSON:
		return reportPatches(c.Context, out, r, comparison, options)
	case c.Bool("stat"):
		return printStat(c.Context, out, r, files, options.CompareOptions)
	}
	var patch bytes.Buffer
	for _, d := range files {
		if err := cmp.Or(c.Err(), r.WritePatch(c.Context, &patch, d, options)); err != nil {
			return err
		}
		printPatch(out, patch.Bytes())
		patch.Reset()
	}
	return nil
}

func printPatch(out *program.Output, patch []byte) {
	styles, inHeader := map[byte]terminal.Style{'@': terminal.Cyan, '-': terminal.Red, '+': terminal.Green}, true
	for line := range bytes.Lines(patch) {
		if inHeader = line[0] == 'd' || line[0] == '#' || inHeader && line[0] != '@'; inHeader {
			out.RawLine(terminal.Bold, line)
		} else {
			out.RawLine(styles[line[0]], line)
		}
	}
}

// reportPatches labels the sides as Epic's CLI does.
func reportPatches(ctx context.Context, out *program.Output, r *repository.Repository, sides *repository.Comparison, options repository.PatchOptions) error {
	label := func(v repository.FileVersion, state *revision.Revision) string {
		if !v.Exists() {
			return "/dev/null"
		} else if state == nil {
			return v.Path
		}
		return fmt.Sprintf("%s@%d", v.Path, state.Number)
	}
	for _, d := range sides.Differences {
		comparison, err := r.Compare(ctx, d, options.CompareOptions)
		var patch strings.Builder
		switch lines := comparison.Plain(); {
		case err != nil:
			return err
		case comparison == nil:
			patch.WriteString("Binary files differ\n")
		case lines == nil:
			_ = comparison.WriteParts(&patch, options.Context)
		case isUnchanged(d, lines):
			continue
		default:
			_ = lines.WriteUnified(&patch, diff.UnifiedOptions{OldName: label(d.Old, sides.Source), NewName: label(d.New, sides.Target), Context: options.Context})
		}
		event := fileDiffFields(d, patch.String())
		if comparison != nil && comparison.Plain() == nil {
			event["cells"] = cellEvents(comparison.Changed(), options.Context)
		}
		out.Event("fileDiff", event)
	}
	return nil
}

func fileDiffFields(d repository.Difference, patch string) fields {
	return fields{"path": d.Path(), "fromPath": differenceChange(d).from, "patch": patch, "action": actionWords[d.Action].event}
}

// isUnchanged reports whether only white space that is ignored differs.
func isUnchanged(d repository.Difference, lines *diff.Patch) bool {
	return d.Action == revision.Modified && d.Old.Mode == d.New.Mode && d.Old.IsSymlink == d.New.IsSymlink && lines != nil && len(lines.Edits) == 0
}

func printStat(ctx context.Context, out *program.Output, r *repository.Repository, files []repository.Difference, options repository.CompareOptions) error {
	var count, allAdded, allRemoved int
	for _, d := range files {
		comparison, err := r.Compare(ctx, d, options)
		switch {
		case err != nil:
			return err
		case comparison == nil:
			out.Result("%13s  %s", "binary", differenceChange(d).line(r))
		case isUnchanged(d, comparison.Plain()):
			continue
		default:
			var added, removed int
			for _, part := range comparison.Parts {
				for _, edit := range part.Lines.Edits {
					added, removed = added+edit.New.Len(), removed+edit.Old.Len()
				}
			}
			var parts string
			if comparison.Plain() == nil {
				parts = " (" + terminal.Count(len(comparison.Changed()), comparison.Unit) + ")"
			}
			out.Result("%6s %6s  %s%s", terminal.Green.Sprintf("+%d", added), terminal.Red.Sprintf("-%d", removed), differenceChange(d).line(r), parts)
			allAdded, allRemoved = allAdded+added, allRemoved+removed
		}
		count++
	}
	if count > 0 {
		out.Result("%s changed: %s added, %d removed", terminal.Count(count, "file"), terminal.Count(allAdded, "line"), allRemoved)
	}
	return nil
}
