package cli

import (
	"cmp"
	"errors"
	"slices"
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/lorebridge/lorebridge/cmd/internal/program"
	"github.com/lorebridge/lorebridge/cmd/internal/terminal"
	"github.com/lorebridge/lorebridge/core/repository"
)

func diffCommand(out *program.Output) *cli.Command {
	return &cli.Command{
		Name: "diff", Usage: "show changes to files as a patch", ArgsUsage: "[PATH...]",
		Description: "By default it goes from the current revision to the disk, untracked files included.\n" +
			"`patch -p1` and `git apply` take the output, but a notebook is shown by cell unless --text is given.\n" +
			"--force also compares what the view hides.\n\n" +
			program.Examples("lore diff", "lore diff --source @10 --target @12 src", "lore diff --tool 'code --wait --diff' main.c"),
		Flags: append([]cli.Flag{
			&cli.StringFlag{Name: "source", Usage: "go from `REVISION` instead of the current one"},
			&cli.StringFlag{Name: "target", Usage: "go to `REVISION` instead of the disk"},
			&cli.BoolFlag{Name: "staged", Usage: "show only what the next commit would take"},
			&cli.BoolFlag{Name: "diff3", Usage: "show what merging the target into the source would do, with conflict markers"},
			targetsFlag(),
		}, patchFlags()...),
		Action: reading(out, func(c *cli.Context, r *repository.Repository) error {
			paths, err := pathArgs(c, r)
			switch {
			case err != nil:
				return err
			case c.Bool("staged") && (c.IsSet("source") || c.IsSet("target") || c.Bool("diff3")):
				return program.UsageError(c, "--staged compares the current revision with the disk, so it takes no --source, --target or --diff3")
			case c.Bool("diff3"):
				return printDiff3(c, out, r, paths)
			}
			comparison, err := r.Diff(c.Context, repository.DiffOptions{
				Source: c.String("source"), Target: c.String("target"), Paths: paths, Staged: c.Bool("staged"), WholeTree: c.Bool("force"), Similar: true,
			})
			if errors.Is(err, repository.ErrNoFile) {
				failure := terminal.Explain(c.Context, err)
				failure.Hint = "The arguments are paths. Name revisions with --source and --target."
				return failure
			} else if err != nil {
				return err
			}
			return printPatches(c, out, r, comparison)
		}),
	}
}

func printDiff3(c *cli.Context, out *program.Output, r *repository.Repository, paths []string) error {
	if !c.IsSet("source") && !c.IsSet("target") {
		return program.UsageError(c, "--diff3 compares two revisions; name at least one with --source or --target")
	}
	preview, err := r.PreviewMerge(c.Context, c.String("target"), c.String("source"), repository.PreviewOptions{Paths: paths, MergeText: true})
	if err != nil {
		return err
	}
	hasMarkers := map[string]bool{}
	for _, conflict := range preview.Conflicts {
		if hasMarkers[conflict.Path] = conflict.HasMarkers; !conflict.HasMarkers {
			out.Warn("%s would be a conflict: %s", displayPath(r, conflict.Path), conflict.Kind)
		}
	}
	if !out.Globals().JSON {
		return printPatches(c, out, r, &preview.Comparison)
	}
	// In Epic's events a conflict is the whole file, and comes after the patches.
	all := preview.Differences
	preview.Differences = slices.DeleteFunc(slices.Clone(all), func(d repository.Difference) bool { return hasMarkers[d.Path()] })
	if err := printPatches(c, out, r, &preview.Comparison); err != nil {
		return err
	}
	for _, d := range all {
		if hasMarkers[d.Path()] {
			var text strings.Builder
			if err := r.WriteContent(c.Context, &text, d.New); err != nil {
				return err
			}
			out.Event("fileDiff", fileDiffFields(d, text.String()))
		}
	}
	return nil
}

func revisionDiffCommand(out *program.Output) *cli.Command {
	return &cli.Command{
		Name: "diff", Usage: "list the paths that differ between two revisions", ArgsUsage: "SOURCE",
		Description: "--force also lists what the view hides.\n\n" + program.Examples("lore revision diff v1.0", "lore revision diff @10 --target @12 --path art"),
		Flags: []cli.Flag{
			&cli.StringFlag{Name: "target", Usage: "compare with `REVISION` instead of the current one"},
			&cli.StringSliceFlag{Name: "path", Usage: "keep to `PATH` and what is below it; may be repeated"},
			targetsFlag(),
		},
		Action: reading(out, func(c *cli.Context, r *repository.Repository) error {
			paths, err := treePaths(c, r, c.StringSlice("path"))
			if err != nil {
				return err
			}
			comparison, err := r.Diff(c.Context, repository.DiffOptions{
				Source: c.Args().First(), Target: cmp.Or(c.String("target"), "@"), Paths: paths, WholeTree: c.Bool("force"),
			})
			if err != nil {
				return err
			}
			for _, d := range comparison.Differences {
				change := differenceChange(d)
				out.Event("revisionDiffFile", fields{
					"path": change.path, "fromPath": change.from, "action": actionWords[d.Action].event,
					"oldIsFile": bit(d.Old.IsFile()), "newIsFile": bit(d.New.IsFile()), "oldAddress": d.Old.Address, "newAddress": d.New.Address,
				})
				out.Result("%s", change.line(r))
			}
			return nil
		}),
	}
}
