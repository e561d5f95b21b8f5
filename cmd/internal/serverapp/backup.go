package serverapp

import (
	"errors"
	"time"

	"github.com/urfave/cli/v2"

	"github.com/lorebridge/lorebridge/cmd/internal/program"
	"github.com/lorebridge/lorebridge/cmd/internal/terminal"
	"github.com/lorebridge/lorebridge/core/disk"
	"github.com/lorebridge/lorebridge/core/server"
)

func backupCommand(out *program.Output) *cli.Command {
	return &cli.Command{
		Name: "backup", Usage: "copy the data as of one moment, while the server runs or not", ArgsUsage: "DIRECTORY",
		Description: "It replaces the backup that is there, and copies only what has changed. Until it has\n" +
			"finished, the earlier one stays whole. Keep it private, for it holds the server's keys.\n\n" +
			program.Examples("lore-server backup /mnt/backup/lore", "lore-server backup --check /mnt/backup/lore"),
		Flags: []cli.Flag{
			&cli.BoolFlag{Name: "check", Usage: "only read the backup, and name whatever is damaged"},
			&cli.BoolFlag{Name: "full", Usage: "compare all of the data with the backup, and so mend that"},
			&cli.BoolFlag{Name: "force", Aliases: []string{"f"}, Usage: "replace another server's backup, or one that has what this server has lost"},
		},
		Action: func(c *cli.Context) error {
			dir, err := backupDir(c)
			if err != nil {
				return err
			}
			if c.Bool("check") {
				return explainBackup(out, checkBackup(c, out, dir))
			}
			return withData(func(c *cli.Context, data string) error { return explainBackup(out, makeBackup(c, out, data, dir)) })(c)
		},
	}
}

func backupDir(c *cli.Context) (string, error) {
	if c.Args().First() == "" {
		return "", program.UsageError(c, "the backup's directory is empty text")
	}
	return disk.Abs(c.Args().First())
}

func describeBackup(s server.BackupSummary) string {
	return terminal.Size(s.Bytes) + " as of " + s.Time.Local().Format(time.DateTime+" MST")
}

func makeBackup(c *cli.Context, out *program.Output, data, dir string) error {
	s, err := server.Backup(c.Context, data, dir, server.BackupOptions{Full: c.Bool("full"), Force: c.Bool("force"), Progress: out.Progress()})
	if err == nil {
		out.Event("backup", s)
		out.Summary("Backed up %s to %s: %s. Copied %s and dropped %s, in %s.", data, dir, describeBackup(s),
			terminal.Size(s.Copied), terminal.Size(s.Dropped), out.Elapsed())
	}
	return err
}

func checkBackup(c *cli.Context, out *program.Output, dir string) error {
	if c.Bool("full") || c.Bool("force") {
		return program.UsageError(c, "--check changes nothing, and so takes neither --full nor --force")
	}
	s, err := server.CheckBackup(c.Context, dir, out.Progress())
	if err == nil {
		out.Event("backupCheck", s)
		out.Summary("The backup in %s is whole: %s.", dir, describeBackup(s))
	}
	return err
}

func explainBackup(out *program.Output, err error) error {
	fail := func(code int, hint string) error {
		return &terminal.Failure{Code: code, Message: err.Error(), Hint: hint}
	}
	switch damaged, isDamaged := errors.AsType[*server.BackupDamageError](err); {
	case isDamaged:
		for _, damage := range damaged.All {
			out.Event("backupDamage", damage)
		}
		return fail(terminal.ExitFailure, "If the server still has its data, `lore-server backup --full` mends the backup.\n"+
			"If not, take those files from another copy of the backup.")
	case errors.Is(err, server.ErrNoBackup):
		return fail(terminal.ExitNotFound, "Name a directory that `lore-server backup` has written.")
	case errors.Is(err, server.ErrOccupied):
		return fail(terminal.ExitExists, "Nothing was changed. Choose a directory that is new or empty.")
	case errors.Is(err, server.ErrWouldLose):
		return fail(terminal.ExitExists, "The earlier backup is as it was. Back up to another directory, or replace it with --force.")
	case errors.Is(err, server.ErrInsideData):
		return fail(terminal.ExitBadArguments, "Keep the backup elsewhere, and best on another disk.")
	}
	return err
}
