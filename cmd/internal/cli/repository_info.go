package cli

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"github.com/urfave/cli/v2"

	"github.com/lorebridge/lorebridge/cmd/internal/program"
	"github.com/lorebridge/lorebridge/core/remote"
	"github.com/lorebridge/lorebridge/core/repository"
)

func repositoryInfoCommand(out *program.Output) *cli.Command {
	here := withRepository(out, func(c *cli.Context, r *repository.Repository) error {
		d, err := r.Describe(c.Context)
		if err == nil {
			printDescription(out, d)
		}
		return err
	})
	return &cli.Command{
		Name: "info", Usage: "describe this repository, or the one at a location", ArgsUsage: "[URL]",
		Description: program.Examples("lore repository info", "lore repository info lore://lore.example.com/game"),
		Action: func(c *cli.Context) error {
			if c.NArg() == 0 {
				return here(c)
			}
			d, err := repository.DescribeRemote(c.Context, locate(c.Args().First()), repositoryOptions(c, out))
			if err == nil {
				printDescription(out, d)
			}
			return err
		},
	}
}

func printDescription(out *program.Output, d repository.Description) {
	m := d.Metadata
	out.Event("repositoryData", fields{
		"remoteUrl": d.Remote, "id": d.ID, "name": m.Text(remote.KeyName), "description": m.Text(remote.KeyDescription),
		"defaultBranch": m.ID(remote.KeyDefaultBranch), "defaultBranchName": m.Text(remote.KeyDefaultBranchName),
		"creator": m.Text(remote.KeyCreator), "created": m.Number(remote.KeyCreated),
	})
	rows := [][]string{
		{"Name:", m.Text(remote.KeyName)}, {"Id:", d.ID.String()}, {"Description:", m.Text(remote.KeyDescription)},
		{"Remote URL:", cmp.Or(d.Remote, "none")}, {"Default branch:", m.Text(remote.KeyDefaultBranchName)},
		{"Creator:", m.Text(remote.KeyCreator)}, {"Created:", time.UnixMilli(int64(m.Number(remote.KeyCreated))).Format(recordTime)},
	}
	out.Table(slices.DeleteFunc(rows, func(row []string) bool { return row[1] == "" }))
}

func configCommand(out *program.Output) *cli.Command {
	examples := program.Examples("lore repository config get remote_url")
	return &cli.Command{
		Name: "config", Usage: "read the settings of this working tree", Description: "They are in .lore/config.toml.\n\n" + examples,
		Subcommands: []*cli.Command{{
			Name: "get", Usage: "print one setting", ArgsUsage: "remote_url|identity", Description: examples,
			Action: withRepository(out, func(c *cli.Context, r *repository.Repository) error {
				key := c.Args().First()
				value, known := map[string]string{"remote_url": r.Config().Remote, "identity": r.Config().Identity}[key]
				if !known {
					return fmt.Errorf("%w: the settings are remote_url and identity, not %q", repository.ErrInvalid, key)
				}
				out.Event("repositoryConfigGet", fields{"key": key, "value": value})
				out.Result("%s", value)
				return nil
			}),
		}},
	}
}
