package cli

import (
	"context"

	"github.com/urfave/cli/v2"

	"github.com/lorebridge/lorebridge/cmd/internal/care"
	"github.com/lorebridge/lorebridge/cmd/internal/program"
	"github.com/lorebridge/lorebridge/core/remote"
	"github.com/lorebridge/lorebridge/core/repository"
)

func gcCommand(out *program.Output) *cli.Command {
	collect := func(ctx context.Context, c *cli.Context, run func(context.Context, remote.Collection) (remote.Collected, error)) error {
		options, err := care.Collection(c)
		if err != nil {
			return err
		}
		collected, err := run(ctx, options)
		return care.ReportCollection(ctx, out, options, collected, err)
	}
	return &cli.Command{
		Name: "gc", Usage: "remove what nothing reaches any more", ArgsUsage: "[URL]",
		Description: "It works on this clone, with --remote on its remote, or on the repository at URL. On a server\n" +
			"that takes an admin. Others may go on working meanwhile.\n\n" +
			program.Examples("lore repository gc", "lore repository gc --remote --grace 30d", "lore repository gc /srv/game.lore --repack"),
		Flags: care.CollectionFlags(),
		Action: hereOrRemote(out,
			func(c *cli.Context, r *repository.Repository) error { return collect(c.Context, c, r.Collect) },
			func(ctx context.Context, c *cli.Context, keeper remote.Keeper) error {
				return collect(ctx, c, keeper.Collect)
			}),
	}
}
