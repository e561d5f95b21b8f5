package serverapp

import (
	"github.com/urfave/cli/v2"

	"github.com/lorebridge/lorebridge/cmd/internal/program"
	"github.com/lorebridge/lorebridge/core/server"
)

func restoreCommand(out *program.Output) *cli.Command {
	return &cli.Command{
		Name: "restore", Usage: "make a data directory of a backup", ArgsUsage: "DIRECTORY",
		Description: "The data directory must be new or empty. Run this as the account that runs the server.\n" +
			"Tokens that were revoked since the backup work again.\n\n" + program.Examples("lore-server restore /mnt/backup/lore --data /srv/lore"),
		Flags: []cli.Flag{&cli.BoolFlag{Name: "dry-run", Usage: "only check the backup and the data directory"}},
		Action: withAccounts(func(c *cli.Context, a accounts) error {
			dir, err := backupDir(c)
			if err != nil {
				return err
			}
			s, err := server.Restore(c.Context, dir, a.dir, c.Bool("dry-run"), out.Progress())
			if err != nil {
				return explainBackup(out, err)
			}
			if out.Event("restore", s); c.Bool("dry-run") {
				out.Summary("Would restore %s to %s.", describeBackup(s), a.dir)
				out.Remark("This was a preview (--dry-run): nothing was changed.")
			} else {
				out.Summary("Restored %s to %s. Start the server with %s.", describeBackup(s), a.dir, a.suggest("serve"))
			}
			return nil
		}),
	}
}
