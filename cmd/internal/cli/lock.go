package cli

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/urfave/cli/v2"

	"github.com/lorebridge/lorebridge/cmd/internal/program"
	"github.com/lorebridge/lorebridge/cmd/internal/terminal"
	"github.com/lorebridge/lorebridge/core/remote"
	"github.com/lorebridge/lorebridge/core/repository"
)

func lockCommand(out *program.Output) *cli.Command {
	return &cli.Command{
		Name: "lock", Usage: "reserve files that cannot be merged",
		Description: "A lock is on one path of one branch, and lasts until it is released. Others cannot push\n" +
			"a change to that path, except to Epic's server, whose locks only advise.\n\n" +
			program.Examples("lore lock acquire art/hero.png", "lore lock release art/hero.png"),
		Subcommands: []*cli.Command{lockAcquireCommand(out), lockStatusCommand(out), lockReleaseCommand(out), lockQueryCommand(out)},
	}
}

func lockBranchFlag() cli.Flag {
	return &cli.StringFlag{Name: "branch", Usage: "use the locks of `BRANCH`, and not of the current one"}
}

func lockAcquireCommand(out *program.Output) *cli.Command {
	return &cli.Command{
		Name: "acquire", Usage: "lock some paths, all or none", ArgsUsage: "[PATH...]",
		Description: "A lock on a directory covers all in it, except on Epic's server.\n\n" + program.Examples("lore lock acquire art/hero.png"),
		Flags:       []cli.Flag{lockBranchFlag(), &cli.BoolFlag{Name: "force", Usage: "also lock what is neither tracked nor staged"}, targetsFlag()},
		Action: withRepository(out, func(c *cli.Context, r *repository.Repository) error {
			paths, err := requiredPaths(c, r)
			if err != nil {
				return err
			}
			taken, had, err := r.Lock(c.Context, paths, repository.LockOptions{Branch: c.String("branch"), Force: c.Bool("force")})
			if err != nil {
				return err
			}
			report := func(verb string, locks []remote.Lock, wereHeld bool) {
				if len(locks) > 0 {
					out.Event("lockFileAcquireBegin", fields{"count": len(locks), "ignored": bit(wereHeld)})
				}
				for _, lock := range locks {
					out.Event("lockFileAcquire", fields{"path": lock.Path})
					out.Summary("%s %s", verb, displayPath(r, lock.Path))
				}
			}
			report(done(out, "Locked", "lock"), taken, false)
			report("You already hold", had, true)
			return nil
		}),
	}
}

func lockReleaseCommand(out *program.Output) *cli.Command {
	return &cli.Command{
		Name: "release", Usage: "release your locks at and below some paths", ArgsUsage: "[PATH...]",
		Description: "The paths need not exist any more. On a server, breaking another's lock takes an admin.\n\n" +
			program.Examples("lore lock release art", "lore lock release --owner ada art/hero.png"),
		Flags: []cli.Flag{
			lockBranchFlag(), &cli.StringFlag{Name: "owner", Usage: "release the locks of `USER`"},
			&cli.BoolFlag{Name: "force", Usage: "break whoever's lock is on a path; with no path, release all of the owner's"}, targetsFlag(),
		},
		Action: withRepository(out, func(c *cli.Context, r *repository.Repository) error {
			paths, err := pathArgs(c, r)
			if err != nil || len(paths) == 0 && !c.Bool("force") {
				return cmp.Or(err, program.UsageError(c, "no path was given; --force releases all on the branch"))
			}
			locks, err := r.Unlock(c.Context, paths, repository.UnlockOptions{Branch: c.String("branch"), Owner: c.String("owner"), Force: c.Bool("force")})
			if errors.Is(err, remote.ErrNotLocked) {
				out.Event("lockFileReleaseBegin", fields{"count": 0, "notFound": 1})
			}
			if err != nil {
				return err
			}
			out.Event("lockFileReleaseBegin", fields{"count": len(locks), "notFound": 0})
			for _, lock := range locks {
				out.Event("lockFileRelease", fields{"path": lock.Path})
				out.Summary("%s %s, held by %s", done(out, "Released", "release"), displayPath(r, lock.Path), cmp.Or(lock.Owner, remote.Anonymous))
			}
			if len(locks) == 0 {
				out.Summary("There is no lock to release.")
			}
			return nil
		}),
	}
}

func lockStatusCommand(out *program.Output) *cli.Command {
	return &cli.Command{
		Name: "status", Usage: "show who holds some paths, or any, on this branch", ArgsUsage: "[PATH...]",
		Description: program.Examples("lore lock status art"),
		Flags:       []cli.Flag{lockBranchFlag(), targetsFlag()},
		Action: withRepository(out, func(c *cli.Context, r *repository.Repository) error {
			paths, err := pathArgs(c, r)
			if err != nil {
				return err
			}
			b, err := r.BranchInfo(c.Context, c.String("branch"))
			if err != nil {
				return err
			}
			all, err := r.Locks(c.Context, repository.LockQuery{Paths: paths})
			if err != nil {
				return err
			}
			here := slices.DeleteFunc(slices.Clone(all), func(lock remote.Lock) bool { return lock.Branch != b.ID })
			out.Event("lockFileStatusBegin", fields{"count": len(here)})
			for _, lock := range here {
				out.Event("lockFileStatus", fields{"path": lock.Path, "owner": lock.Owner, "lockedAt": lock.Since.UnixMilli()})
				out.Result("%s", lockLine(r, lock, b.Name()))
			}
			if len(here) == 0 {
				out.Remark("There is no such lock on %s.", b.Name())
			}
			if others := len(all) - len(here); others > 0 {
				out.Remark("Other branches have %s there. `lore lock query` lists all.", terminal.Count(others, "lock"))
			}
			return nil
		}),
	}
}

func lockLine(r *repository.Repository, lock remote.Lock, branch string) string {
	return fmt.Sprintf("%s by %s on %s since %s", displayPath(r, lock.Path), cmp.Or(lock.Owner, remote.Anonymous), branch, localTime(lock.Since))
}

func lockQueryCommand(out *program.Output) *cli.Command {
	return &cli.Command{
		Name: "query", Usage: "list the locks on all branches", Description: program.Examples("lore lock query --owner ada"),
		Flags: []cli.Flag{
			&cli.StringFlag{Name: "branch", Usage: "list only those on `BRANCH`"},
			&cli.StringFlag{Name: "owner", Usage: "list only those of `USER`"},
			&cli.StringFlag{Name: "path", Usage: "list only those that bear on `PATH`"},
		},
		Action: reading(out, func(c *cli.Context, r *repository.Repository) (err error) {
			query := repository.LockQuery{Branch: c.String("branch"), Owner: c.String("owner")}
			if c.IsSet("path") {
				if query.Paths, err = treePaths(c, r, []string{c.String("path")}); err != nil {
					return err
				}
			}
			locks, err := r.Locks(c.Context, query)
			if err != nil {
				return err
			}
			names, err := r.Branches(c.Context, repository.BranchQuery{Local: len(locks) == 0})
			if err != nil {
				return err
			}
			out.Event("lockFileQueryBegin", fields{"count": len(locks)})
			for _, lock := range locks {
				out.Event("lockFileQuery", fields{"branch": lock.Branch, "path": lock.Path, "owner": lock.Owner, "lockedAt": lock.Since.UnixMilli()})
				out.Result("%s", lockLine(r, lock, names.Name(lock.Branch)))
			}
			if len(locks) == 0 {
				out.Remark("There is no such lock.")
			}
			return nil
		}),
	}
}
