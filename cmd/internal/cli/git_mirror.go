package cli

import (
	"errors"

	"github.com/urfave/cli/v2"

	"github.com/lorebridge/lorebridge/bridge/mirror"
	"github.com/lorebridge/lorebridge/cmd/internal/program"
	"github.com/lorebridge/lorebridge/cmd/internal/terminal"
	"github.com/lorebridge/lorebridge/core/remote"
)

// pairFlags are the flags of mirror and cutover.
func pairFlags() []cli.Flag {
	return []cli.Flag{
		refFlag(),
		&cli.BoolFlag{Name: "prune", Usage: "pass deletions on, keeping each old tip under refs/lore-kept/"},
		&cli.BoolFlag{Name: "allow-rewrites", Usage: "pass forced pushes and moved tags on, keeping each old tip under refs/lore-kept/"},
		allowMissingFlag(),
	}
}

func mirrorCommand(out *program.Output) *cli.Command {
	return &cli.Command{
		Name: "mirror", Usage: "keep a Git repository and a Lore repository in step", ArgsUsage: "GIT LORE",
		Description: "Copies what has changed on each side to the other, once or with --watch for good. GIT is a\n" +
			"path or a URL, and LORE is created if needed. A ref that has diverged or is refused holds up\n" +
			"no other; it is reported with how to settle it, and the exit code is 1.\n\n" +
			program.Examples("lore git mirror git@github.com:studio/game.git lore://lore.example.com/game",
				"lore git mirror --watch --prune --listen 127.0.0.1:8090 /srv/game.git /srv/game.lore"),
		Flags: append(pairFlags(),
			&cli.StringFlag{Name: "direction", Value: string(mirror.Both), Usage: "copy `both|git-to-lore|lore-to-git`"},
			&cli.BoolFlag{Name: "watch", Usage: "make passes until stopped, and outlast outages"},
			&cli.DurationFlag{Name: "interval", Value: mirror.DefaultInterval, Usage: "with --watch, pause for `TIME` between passes"},
			&cli.StringFlag{Name: "listen", Usage: "with --watch, serve /health and /webhook at `HOST:PORT`; " + webhookSecretVariable + " guards the webhook"},
		),
		Action: func(c *cli.Context) error {
			if err := checkWatchFlags(c); err != nil {
				return err
			}
			pair, err := openPair(c, out, mirror.Direction(c.String("direction")))
			if err != nil {
				return err
			} else if c.Bool("watch") {
				return pair.watch()
			}
			result, err := pair.Pass(c.Context)
			if pair.reportRefs(result, result.Refs); err != nil {
				return pair.explain(err)
			}
			pair.summarize(result)
			notePreview(c, out)
			if unsettled := result.Unsettled(); len(unsettled) > 0 {
				return &terminal.Failure{Code: terminal.ExitFailure, Message: "could not mirror " + nameRefs(unsettled), Hint: "All other refs are in step."}
			}
			return nil
		},
	}
}

// pair is a mirror as a command line names it.
type pair struct {
	*mirror.Mirror
	c   *cli.Context
	out *program.Output
}

func openPair(c *cli.Context, out *program.Output, direction mirror.Direction) (p pair, err error) {
	if err := checkGitFlags(c, c.Args().Get(1), c.Args().Get(0)); err != nil {
		return p, err
	}
	p = pair{c: c, out: out}
	p.Mirror, err = mirror.New(c.Context, c.Args().Get(0), c.Args().Get(1), mirror.Options{
		Direction: direction, Refs: c.StringSlice("ref"), Prune: c.Bool("prune"), AllowRewrites: c.Bool("allow-rewrites"),
		AllowMissingLFS: c.Bool("allow-missing-lfs"), DryRun: c.Bool("dry-run"),
		Progress: out.Progress(), Notice: func(message string) { out.Warn("%s", message) },
	})
	return p, err
}

// explain adds what to do next to the errors that only a mirror has.
func (p pair) explain(err error) error {
	var hint string
	switch {
	case errors.Is(err, mirror.ErrEmpty):
		hint = "Nothing was deleted. If that side has lost its refs for good, push the other's to it, for instance\n" +
			"from `git clone --mirror`, and the mirror goes on."
	case errors.Is(err, mirror.ErrUnrelated):
		hint = "Nothing was copied. Check both locations. If the two are meant to be joined, give Lore one of Git's\n" +
			"branches, from a Git clone, and run the same command again:\n" +
			"  git push " + p.url(mirror.Lore) + " HEAD:refs/heads/from-git"
	case errors.Is(err, remote.ErrNoRepository) && p.c.Command.Name == "cutover":
		failure := *terminal.Explain(p.c.Context, err)
		failure.Hint = "Check the location. `" + p.command("mirror") + "` creates the repository."
		return &failure
	case errors.Is(err, mirror.ErrCutOver):
		hint = "Leave out --direction, or make Git the source again with `" + p.command("cutover --rollback") + "`."
	case errors.Is(err, mirror.ErrWatched):
		hint = "Stop that one first. A single pass, without --watch, can run beside it."
	case errors.Is(err, mirror.ErrStillWritten):
		hint = "Git is still the source. Stop the pushes to it, and run the same command again."
	default:
		return err
	}
	return &terminal.Failure{Code: terminal.ExitFailure, Message: err.Error(), Hint: hint}
}
