package cli

import (
	"cmp"

	"github.com/urfave/cli/v2"

	"github.com/lorebridge/lorebridge/bridge"
	"github.com/lorebridge/lorebridge/bridge/git"
	"github.com/lorebridge/lorebridge/cmd/internal/program"
	"github.com/lorebridge/lorebridge/core/connect"
	"github.com/lorebridge/lorebridge/core/remote"
)

func createCommand(out *program.Output) *cli.Command {
	return &cli.Command{
		Name: "create", Usage: "make an empty repository", ArgsUsage: "DEST",
		Description: "Git's HEAD follows the first branch that is pushed. With --default-branch, it moves\n" +
			"to that branch as soon as there is one.\n\n" +
			program.Examples("lore repository create --bare /srv/game.lore", "git push lore::/srv/game.lore main"),
		Flags: []cli.Flag{
			&cli.BoolFlag{Name: "bare", Usage: "make no working tree (required)"},
			&cli.StringFlag{Name: "default-branch", Usage: "`NAME` of Lore's default branch", Value: remote.DefaultBranchName},
			&cli.StringFlag{Name: "description", Usage: "`TEXT` that says what the repository holds"},
		},
		Action: func(c *cli.Context) (err error) {
			spec := remote.NewRepository{DefaultBranch: c.String("default-branch"), Description: c.String("description")}
			if !c.Bool("bare") {
				return program.UsageError(c, "--bare is required")
			}
			if !git.ValidRefName(git.BranchPrefix + spec.DefaultBranch) {
				return program.UsageError(c, "%q is not a valid branch name in Git", spec.DefaultBranch)
			}
			location, err := connect.Absolute(c.Args().First())
			if err != nil {
				return err
			}
			repository, err := bridge.Create(c.Context, location, spec, bridge.Options{})
			if err != nil {
				return err
			}
			defer func() { err = cmp.Or(err, repository.Close()) }()
			if c.IsSet("default-branch") {
				if err := repository.ChooseDefaultBranch(c.Context); err != nil {
					return err
				}
			}
			out.Event("repositoryCreate", map[string]any{"id": repository.ID(), "path": location, "defaultBranch": spec.DefaultBranch})
			out.Summary("Created an empty Lore repository. Git knows it as lore::%s", location)
			return nil
		},
	}
}
