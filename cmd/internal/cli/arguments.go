package cli

import (
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/lorebridge/lorebridge/cmd/internal/program"
	"github.com/lorebridge/lorebridge/core/repository"
)

// firstArgument fails if that is empty, as an unset variable in a script is. To package
// repository it would mean the current branch or revision.
func firstArgument(c *cli.Context) (string, error) {
	if c.Args().Present() && c.Args().First() == "" {
		return "", program.UsageError(c, "an argument is empty")
	}
	return c.Args().First(), nil
}

// withFirstArgument is withRepository for a command that calls firstArgument.
func withFirstArgument(out *program.Output, run func(*cli.Context, *repository.Repository, string) error) cli.ActionFunc {
	return withRepository(out, func(c *cli.Context, r *repository.Repository) error {
		argument, err := firstArgument(c)
		if err != nil {
			return err
		}
		return run(c, r, argument)
	})
}

func messageFlag() cli.Flag {
	return &cli.StringSliceFlag{Name: "message", Aliases: []string{"m"}, KeepSpace: true, Usage: "use `TEXT` as the message; each is a paragraph"}
}

// givenMessage returns that of messageFlag, or else an argument.
func givenMessage(c *cli.Context, argument int) (string, error) {
	paragraphs := c.StringSlice("message")
	if argument >= 0 && c.NArg() > argument {
		if len(paragraphs) > 0 {
			return "", program.UsageError(c, "the message was given twice")
		}
		paragraphs = []string{c.Args().Get(argument)}
	}
	message := strings.Join(paragraphs, "\n\n")
	if len(paragraphs) > 0 && strings.TrimSpace(message) == "" {
		return "", program.UsageError(c, "the message is empty")
	}
	return message, nil
}

// noArgument is the argument of givenMessage for a command that takes only the flag.
const noArgument = -1
