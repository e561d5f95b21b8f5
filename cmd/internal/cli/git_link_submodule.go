package cli

import (
	"cmp"
	"errors"
	"fmt"

	"github.com/urfave/cli/v2"

	"github.com/lorebridge/lorebridge/bridge/git"
	"github.com/lorebridge/lorebridge/bridge/submodule"
	"github.com/lorebridge/lorebridge/cmd/internal/program"
	"github.com/lorebridge/lorebridge/cmd/internal/terminal"
	"github.com/lorebridge/lorebridge/core/remote"
	"github.com/lorebridge/lorebridge/core/repository"
)

func linkSubmoduleCommand(out *program.Output) *cli.Command {
	return &cli.Command{
		Name: "link-submodule", Usage: "turn a submodule into a link to its imported repository", ArgsUsage: "[PATH [LORE]]",
		Description: "Pins the link at the revision of the submodule's commit, takes the submodule out of\n" +
			".gitmodules, and stages both. LORE may be left out if it is beside this working tree's\n" +
			"remote, under the name that ends the submodule's URL.\n\n" +
			program.Examples("lore git link-submodule vendor/zlib lore://lore.example.com/zlib", "lore git link-submodule --all"),
		Flags: []cli.Flag{&cli.BoolFlag{Name: "all", Usage: "turn every submodule into a link"}},
		Action: withRepository(out, func(c *cli.Context, r *repository.Repository) (err error) {
			var path string
			if c.Bool("all") == c.Args().Present() {
				return program.UsageError(c, "give either the path of a submodule, or --all")
			} else if c.Args().Present() {
				if path, err = treePath(r, c.Args().First()); err != nil {
					return err
				} else if path == "" {
					return program.UsageError(c, "the top of the working tree is not a submodule; --all takes every one")
				}
			}
			conversions, err := submodule.Plan(c.Context, r, path, c.Args().Get(1), repositoryOptions(c, out))
			if err != nil {
				return adviseImport(c, r, err)
			}
			for _, one := range conversions {
				if !c.Bool("dry-run") {
					if err := one.Apply(c.Context, r); err != nil {
						return err
					}
				}
				out.Event("gitSubmoduleLink", one)
				out.Summary("%s %s to %s at revision %d, which is commit %.12s.", done(out, "Linked", "link"), displayPath(r, one.Path), one.Location, one.Number, one.Commit)
			}
			if len(conversions) == 0 {
				out.Summary("There are no submodules.")
			} else if !c.Bool("dry-run") {
				out.Summary("The changes are staged. Record them with `lore commit`.")
			}
			return nil
		}),
	}
}

func adviseImport(c *cli.Context, r *repository.Repository, err error) error {
	absent, ok := errors.AsType[*submodule.NotImportedError](err)
	if !ok {
		return err
	}
	failure := terminal.Explain(c.Context, err)
	source := quoteWord(cmp.Or(git.Redact(absent.URL), "GIT"))
	if absent.URL == "" || absent.URL[0] == '.' {
		source = "GIT" // It is relative to a Git repository that is not known here.
	}
	failure.Hint = fmt.Sprintf("Import it first: lore git import %s %s", source, quoteWord(cmp.Or(absent.Location, "LORE")))
	if errors.Is(err, remote.ErrNoRepository) {
		failure.Hint += fmt.Sprintf("\nOr say where it is: lore git link-submodule %s LORE", quoteWord(displayPath(r, absent.Path)))
	}
	return failure
}
