package cli

import (
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/lorebridge/lorebridge/cmd/internal/program"
	"github.com/lorebridge/lorebridge/cmd/internal/terminal"
	"github.com/lorebridge/lorebridge/core/repository"
)

func dependencyCommand(out *program.Output) *cli.Command {
	tag := func(usage string) cli.Flag {
		return &cli.StringSliceFlag{Name: "tag", Usage: usage + "; may be repeated"}
	}
	return &cli.Command{
		Name: "dependency", Usage: "record which files a file needs",
		Description: "Changes are staged, and versioned by the next commit. `lore clone --root-file` follows them.\n\n" +
			program.Examples("lore file dependency add level.map hero.mesh", "lore file dependency list level.map --recursive"),
		Subcommands: []*cli.Command{
			{
				Name: "add", Usage: "stage that a file depends on others", ArgsUsage: "SOURCE DEPENDENCY...",
				Description: "A cycle needs --force.\n\n" + program.Examples("lore file dependency add level.map hero.mesh --tag runtime"),
				Flags:       []cli.Flag{tag("put `TAG` on each dependency")},
				Action: changeDependencies(out, "Add", "addedCount", func(c *cli.Context, r *repository.Repository, paths []string) (int, error) {
					return r.AddDependencies(c.Context, paths[0], paths[1:], c.StringSlice("tag"), c.Bool("force"))
				}),
			},
			{
				Name: "remove", Usage: "stage that a file no longer depends on others", ArgsUsage: "SOURCE DEPENDENCY...",
				Description: program.Examples("lore file dependency remove level.map hero.mesh"),
				Flags:       []cli.Flag{tag("remove only `TAG`, and the dependency if it has no other")},
				Action: changeDependencies(out, "Remove", "removedCount", func(c *cli.Context, r *repository.Repository, paths []string) (int, error) {
					return r.RemoveDependencies(c.Context, paths[0], paths[1:], c.StringSlice("tag"))
				}),
			},
			{
				Name: "list", Usage: "list what some files, or all, depend on", ArgsUsage: "[PATH...]",
				Description: program.Examples("lore file dependency list", "lore file dependency list hero.png --reverse --recursive"),
				Flags: []cli.Flag{
					&cli.BoolFlag{Name: "reverse", Usage: "list the files that depend on them instead"},
					&cli.BoolFlag{Name: "recursive", Usage: "go on from the files that are found"},
					&cli.UintFlag{Name: "depth", Usage: "with --recursive, go at most `NUMBER` steps"},
					tag("follow only dependencies that have `TAG`"),
					&cli.StringFlag{Name: "revision", Usage: "look in `REVISION` instead of at what is staged"},
				},
				Action: reading(out, func(c *cli.Context, r *repository.Repository) error { return listDependencies(c, out, r) }),
			},
		},
	}
}

func changeDependencies(out *program.Output, verb, countField string, change func(*cli.Context, *repository.Repository, []string) (int, error)) cli.ActionFunc {
	return withRepository(out, func(c *cli.Context, r *repository.Repository) error {
		paths, err := pathArgs(c, r)
		if err != nil {
			return err
		}
		count, err := change(c, r, paths)
		if err != nil {
			return err
		}
		event := "fileDependency" + verb
		out.Event(event+"Begin", fields{"pathCount": 1, "dependencyCount": len(paths) - 1})
		for _, path := range paths[1:] {
			out.Event(event+"Entry", fields{"path": paths[0], "dependency": path, "tags": append([]string{}, c.StringSlice("tag")...)})
		}
		out.Event(event+"End", fields{countField: count})
		out.Summary("%s the dependencies of %s: %d %s.", done(out, "Staged", "stage"), displayPath(r, paths[0]), count, strings.TrimSuffix(countField, "Count"))
		return nil
	})
}

func listDependencies(c *cli.Context, out *program.Output, r *repository.Repository) error {
	paths, err := pathArgs(c, r)
	if err != nil {
		return err
	}
	files, err := r.Dependencies(c.Context, c.String("revision"), paths, repository.DependencyOptions{
		Tags: c.StringSlice("tag"), Reverse: c.Bool("reverse"), Recursive: c.Bool("recursive"), Depth: smallNumber(c, "depth"),
	})
	if err != nil {
		return err
	}
	total := 0
	out.Event("fileDependencyListBegin", fields{"fileCount": len(files)})
	for _, file := range files {
		out.Event("fileDependencyListFile", fields{"path": file.Path, "entryCount": len(file.Reached)})
		out.Result("%s:", terminal.Bold.Sprint(displayPath(r, file.Path)))
		for _, d := range file.Reached {
			out.Event("fileDependencyListEntry", fields{"path": d.Path, "tags": d.Tags, "depth": d.Depth})
			line := displayPath(r, d.Path)
			if len(d.Tags) > 0 {
				line += " [" + strings.Join(d.Tags, ", ") + "]"
			}
			if d.Depth > 0 {
				line += " (through " + displayPath(r, d.From) + ")"
			}
			out.Result("  %s", line)
		}
		out.Event("fileDependencyListFileEnd", fields{"path": file.Path})
		total += len(file.Reached)
	}
	if out.Event("fileDependencyListEnd", fields{"totalEntryCount": total}); total == 0 {
		out.Remark("There are no dependencies to list.")
	}
	return nil
}
