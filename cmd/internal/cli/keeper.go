package cli

import (
	"cmp"
	"context"

	"github.com/urfave/cli/v2"

	"github.com/lorebridge/lorebridge/cmd/internal/program"
	"github.com/lorebridge/lorebridge/core/progress"
	"github.com/lorebridge/lorebridge/core/remote"
	"github.com/lorebridge/lorebridge/core/repository"
)

// hereOrRemote makes the action of a command that works on the clone, or on a remote: the one
// that its argument names, or with --remote the clone's.
func hereOrRemote(out *program.Output, here func(*cli.Context, *repository.Repository) error, there func(context.Context, *cli.Context, remote.Keeper) error) cli.ActionFunc {
	return func(c *cli.Context) error {
		options := repositoryOptions(c, out)
		ctx := progress.With(c.Context, options.Progress)
		if c.NArg() == 0 {
			return withRepository(out, func(c *cli.Context, r *repository.Repository) error {
				if !c.Bool("remote") {
					return here(c, r)
				}
				keeper, err := r.Keeper(ctx)
				if err != nil {
					return err
				}
				return there(ctx, c, keeper)
			})(c)
		}
		location := locate(c.Args().First())
		if err := requireOnline(c, location); err != nil {
			return err
		}
		target, err := options.Connect.Open(ctx, location)
		if err != nil {
			return err
		}
		keeper, err := remote.KeeperOf(target)
		if err == nil {
			err = there(ctx, c, keeper)
		}
		if err = cmp.Or(err, target.Close()); err == nil {
			notePreview(c, out)
		}
		return err
	}
}
