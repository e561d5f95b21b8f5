package cli

import (
	"slices"
	"strconv"

	"github.com/urfave/cli/v2"

	"github.com/lorebridge/lorebridge/cmd/internal/program"
	"github.com/lorebridge/lorebridge/core/metadata"
	"github.com/lorebridge/lorebridge/core/repository"
)

func findCommand(out *program.Output) *cli.Command {
	action := func(find func(*cli.Context, *repository.Repository) (repository.Record, error)) cli.ActionFunc {
		return withRepository(out, func(c *cli.Context, r *repository.Repository) error {
			found, err := find(c, r)
			if err == nil {
				out.Event("revisionFind", fields{"signature": found.Signature})
				out.Result("%s", found.Signature)
				out.Remark("That is revision %d: %s", found.Number, firstLine(found))
			}
			return err
		})
	}
	return &cli.Command{
		Name: "find", Usage: "print the signature of a revision of the current branch",
		Description: program.Examples("lore revision find number 12", "lore revision find metadata build 4711"),
		Subcommands: []*cli.Command{
			{
				Name: "number", Usage: "find the revision with a number", ArgsUsage: "NUMBER",
				Description: "Numbers can skip at a merge. --search-nearest then takes the next lower one.\n\n" + program.Examples("lore revision find number 12"),
				Action:      action(findNumber),
			},
			{
				Name: "metadata", Usage: "find the newest revision that has a key, or a value under it", ArgsUsage: "KEY [VALUE]",
				Description: "It looks through both parents of merges, as far as --search-limit allows.\n\n" + program.Examples("lore revision find metadata build 4711"),
				Action:      action(findMetadata),
			},
		},
	}
}

func findNumber(c *cli.Context, r *repository.Repository) (repository.Record, error) {
	number, err := strconv.ParseUint(c.Args().First(), 10, 64)
	if err != nil {
		return repository.Record{}, program.UsageError(c, "%q is not the number of a revision", c.Args().First())
	}
	return r.FindNumber(c.Context, number, c.Bool("search-nearest"))
}

func findMetadata(c *cli.Context, r *repository.Repository) (repository.Record, error) {
	start := repository.Start{Branch: r.CurrentBranch().String()}
	if c.Bool("local") || c.Bool("remote") {
		start = repository.Start{Local: c.Bool("local"), Remote: c.Bool("remote")}
	}
	return r.FindRevision(c.Context, start, func(record repository.Record) bool {
		return slices.ContainsFunc(record.Metadata, func(entry metadata.Entry) bool {
			return entry.Key == c.Args().First() && (c.NArg() == 1 || valueText(entry) == c.Args().Get(1))
		})
	})
}
