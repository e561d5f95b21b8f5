package cli

import (
	"math"
	"os"
	"slices"

	"github.com/urfave/cli/v2"

	"github.com/lorebridge/lorebridge/cmd/internal/program"
	"github.com/lorebridge/lorebridge/cmd/internal/terminal"
	"github.com/lorebridge/lorebridge/core/repository"
)

// viewFlags choose which files are on disk.
func viewFlags() []cli.Flag {
	return []cli.Flag{
		&cli.StringFlag{Name: "view", Usage: "keep on disk only what the rules in `FILE` leave in"},
		&cli.StringSliceFlag{Name: "root-file", KeepSpace: true, Usage: "keep on disk only `PATH` and what it depends on; may be repeated"},
		&cli.StringSliceFlag{Name: "dependency-tag", Usage: "follow only the dependencies with `TAG`; may be repeated"},
		&cli.BoolFlag{Name: "dependency-recursive", Usage: "also take what those depend on"},
		&cli.Uint64Flag{Name: "dependency-depth-limit", Usage: "follow at most `NUMBER` dependencies in a row"},
	}
}

// readView returns nil if --view is not given.
func readView(c *cli.Context) ([]byte, error) {
	if !c.IsSet("view") {
		return nil, nil
	}
	data, err := os.ReadFile(c.String("view"))
	if err != nil {
		return nil, &terminal.Failure{Code: terminal.ExitBadArguments, Message: "--view: " + err.Error()}
	}
	return data, nil
}

// readSelection returns nil if no --root-file is given. toPath converts each.
func readSelection(c *cli.Context, toPath func(string) (string, error)) (*repository.Selection, error) {
	if !c.IsSet("root-file") {
		if slices.ContainsFunc([]string{"dependency-tag", "dependency-recursive", "dependency-depth-limit"}, c.IsSet) {
			return nil, program.UsageError(c, "the flags for dependencies need a --root-file")
		}
		return nil, nil
	}
	selection := &repository.Selection{DependencyOptions: repository.DependencyOptions{
		Tags: c.StringSlice("dependency-tag"), Recursive: c.Bool("dependency-recursive"), Depth: int(min(c.Uint64("dependency-depth-limit"), math.MaxInt32)),
	}}
	for _, name := range c.StringSlice("root-file") {
		if name == "" {
			return nil, program.UsageError(c, "--root-file is empty")
		}
		path, err := toPath(name)
		if err != nil {
			return nil, err
		}
		selection.Roots = append(selection.Roots, path)
	}
	return selection, nil
}
