package cli

import (
	"context"
	"errors"

	"github.com/urfave/cli/v2"

	"github.com/lorebridge/lorebridge/cmd/internal/care"
	"github.com/lorebridge/lorebridge/cmd/internal/program"
	"github.com/lorebridge/lorebridge/cmd/internal/terminal"
	"github.com/lorebridge/lorebridge/core/progress"
	"github.com/lorebridge/lorebridge/core/remote"
	"github.com/lorebridge/lorebridge/core/repository"
)

func sizeCommand(out *program.Output) *cli.Command {
	there := func(ctx context.Context, _ *cli.Context, keeper remote.Keeper) error {
		size, err := keeper.Size(ctx)
		if err == nil {
			care.ReportSize(out, size)
		}
		return err
	}
	here := func(c *cli.Context, r *repository.Repository) error {
		written, fetched := r.StoreSize()
		out.Event("repositorySizeLocal", fields{"written": written, "fetched": fetched})
		out.Result("This clone keeps %s that was written here, and %s that was fetched.", terminal.Size(written), terminal.Size(fetched))
		if c.Bool("local") || c.Bool("offline") {
			return nil
		}
		keeper, err := r.Keeper(c.Context)
		if errors.Is(err, repository.ErrNoRemote) {
			return nil
		} else if err != nil {
			return err
		}
		out.Result("The remote:")
		return there(progress.With(c.Context, out.Progress()), c, keeper)
	}
	return &cli.Command{
		Name: "size", Usage: "show what a repository holds, and what deduplication and deltas save", ArgsUsage: "[URL]",
		Description: "--local and --remote keep to that side. On a server it takes write access.\n\n" +
			program.Examples("lore repository size", "lore repository size lore://lore.example.com/game"),
		Action: hereOrRemote(out, here, there),
	}
}
