package cli

import (
	"fmt"

	"github.com/urfave/cli/v2"

	"github.com/lorebridge/lorebridge/cmd/internal/program"
	"github.com/lorebridge/lorebridge/cmd/internal/terminal"
	"github.com/lorebridge/lorebridge/core/repository"
	"github.com/lorebridge/lorebridge/core/revision"
)

func bisectCommand(out *program.Output) *cli.Command {
	return &cli.Command{
		Name: "bisect", Usage: "take one step in the search for the revision that brought a change",
		Description: "It syncs to the middle of the range, and prints the command for each answer.\n" +
			"`lore sync` goes back to the tip.\n\n" + program.Examples("lore revision bisect --start v1.0 --end @LATEST"),
		Flags: []cli.Flag{
			&cli.StringFlag{Name: "start", Required: true, Usage: "the newest `REVISION` that is known to lack the change"},
			&cli.StringFlag{Name: "end", Required: true, Usage: "the oldest `REVISION` that is known to have it"},
		},
		Action: withRepository(out, func(c *cli.Context, r *repository.Repository) error {
			b, err := r.Bisect(c.Context, c.String("start"), c.String("end"))
			if err != nil {
				return err
			}
			reportSync(out, r, b.Synced)
			out.Event("revisionBisect", fields{
				"startRevisionNumber": b.Start.Number, "targetRevisionNumber": b.To.Number, "endRevisionNumber": b.End.Number, "done": b.Left == 1,
			})
			name := func(state *revision.Revision) string {
				if b.Numbered && !out.Globals().DryRun && state.Number > 0 {
					return fmt.Sprintf("@%d", state.Number)
				}
				return state.Signature.String()
			}
			if b.Left == 1 {
				out.Result("The change came with %s.\nSee it with `lore show`, and go back to the tip with `lore sync`.", place(b.To))
				return nil
			}
			out.Result("One of %s brought the change. If this one has it:", terminal.Count(b.Left, "revision"))
			out.Result("  lore revision bisect --start %s --end %s", name(b.Start), name(b.To))
			out.Result("If it does not:")
			out.Result("  lore revision bisect --start %s --end %s", name(b.To), name(b.End))
			return nil
		}),
	}
}
