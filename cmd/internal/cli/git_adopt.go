package cli

import (
	"cmp"
	"errors"

	"github.com/urfave/cli/v2"

	"github.com/lorebridge/lorebridge/bridge/adopt"
	"github.com/lorebridge/lorebridge/cmd/internal/program"
	"github.com/lorebridge/lorebridge/cmd/internal/terminal"
)

func adoptCommand(out *program.Output) *cli.Command {
	return &cli.Command{
		Name: "adopt", Usage: "turn a Git working tree into a Lore one", ArgsUsage: "[LORE [DIRECTORY]]",
		Description: "Keeps the files and their uncommitted edits, and downloads none again. LORE must have\n" +
			"the commit that is checked out; it may be left out if it is one of Git's remotes.\n" +
			".git stays as it is.\n\n" +
			program.Examples("lore git adopt lore://lore.example.com/game", "lore git adopt /srv/game.lore game --dry-run"),
		Action: func(c *cli.Context) error {
			result, err := adopt.Adopt(c.Context, c.Args().Get(0), cmp.Or(c.Args().Get(1), c.String("repository")), repositoryOptions(c, out))
			if refusal, ok := errors.AsType[*adopt.Refusal](err); ok {
				failure := terminal.Explain(c.Context, err)
				failure.Hint = refusal.Advice
				return failure
			} else if err != nil {
				return err
			}
			out.Event("gitAdopt", result)
			reportAdoption(out, result)
			notePreview(c, out)
			return nil
		},
	}
}

func reportAdoption(out *program.Output, result adopt.Result) {
	if result.Already {
		out.Summary("%s is already a working tree of this repository, on %s.", result.Path, result.Branch)
		return
	}
	out.Summary("%s %s on %s at revision %d, with uncommitted changes to %s.", done(out, "Adopted", "adopt"),
		result.Path, result.Branch, result.Number, terminal.Count(result.Edits, "file"))
	if result.Filled > 0 {
		out.Summary("%s content in place of %s.", done(out, "Put", "put"), terminal.Count(result.Filled, "LFS pointer"))
	}
	if result.Hidden > 0 {
		out.Summary("The view, .lore/view, leaves out %s.", terminal.Count(result.Hidden, "path"))
	}
	if result.Behind > 0 {
		out.Summary("The branch is %s further; `lore sync` brings what is new.", terminal.Count(result.Behind, "revision"))
	}
}
