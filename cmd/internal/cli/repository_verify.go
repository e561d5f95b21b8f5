package cli

import (
	"cmp"
	"context"
	"slices"

	"github.com/urfave/cli/v2"

	"github.com/lorebridge/lorebridge/cmd/internal/care"
	"github.com/lorebridge/lorebridge/cmd/internal/program"
	"github.com/lorebridge/lorebridge/cmd/internal/terminal"
	"github.com/lorebridge/lorebridge/core/remote"
	"github.com/lorebridge/lorebridge/core/repository"
	"github.com/lorebridge/lorebridge/core/storage"
)

func repositoryVerifyCommand(out *program.Output) *cli.Command {
	here := func(c *cli.Context, r *repository.Repository) error { return verifyState(c, out, r) }
	either := hereOrRemote(out, here, func(ctx context.Context, c *cli.Context, keeper remote.Keeper) error {
		verified, err := keeper.Verify(ctx, c.Bool("deep"))
		if err != nil {
			return err
		}
		return care.ReportHistory(out, verified)
	})
	state := &cli.Command{
		Name: "state", Usage: "check this clone or a remote for damage, and mend it", ArgsUsage: "[URL]",
		Description: "It checks the current revision and all unpushed work: names and structures, the hash of each\n" +
			"fragment that is here, and that the remote has all that was pushed. With --remote or a URL it checks\n" +
			"instead that the remote has its whole history. It exits with 1 if damage remains.\n\n" +
			program.Examples("lore repository verify", "lore repository verify --deep --heal", "lore repository verify /srv/game.lore"),
		Flags: []cli.Flag{
			&cli.StringFlag{Name: "path", Usage: "check only `PATH` and what is below it in the current revision"},
			&cli.BoolFlag{Name: "deep", Usage: "read and hash all that is stored, here and, unless --local, on the remote"},
			&cli.BoolFlag{Name: "heal", Usage: "mend this clone from the remote, and the remote from this clone and its files"},
		},
		Action: func(c *cli.Context) error {
			if c.Bool("heal") && c.NArg() > 0 {
				return program.UsageError(c, "--heal takes the data from a clone, so run it in one, without a URL")
			} else if c.Bool("heal") {
				return withRepository(out, here)(c)
			}
			return either(c)
		},
	}
	verify := program.Alias("verify", state)
	verify.Subcommands = []*cli.Command{state, {
		Name: "fragment", Usage: "read one fragment here and on the remote, and check its hash", ArgsUsage: "HASH",
		Description: "--local and --remote keep to that side. `lore file info` gives a file's hash and context.\n\n" +
			program.Examples("lore repository verify fragment $hash --context $context"),
		Flags: []cli.Flag{
			&cli.StringFlag{Name: "context", Usage: "look under `CONTEXT`, which for content is the file's id"},
			&cli.BoolFlag{Name: "heal", Usage: "first mend each side from the other"},
		},
		Action: withRepository(out, func(c *cli.Context, r *repository.Repository) error { return verifyFragment(c, out, r) }),
	}}
	return verify
}

func verifyState(c *cli.Context, out *program.Output, r *repository.Repository) error {
	options := repository.VerifyOptions{Deep: c.Bool("deep"), Heal: c.Bool("heal"), Local: c.Bool("local")}
	var err error
	if options.Path, err = optionalPath(c, r); err != nil {
		return err
	}
	out.Event("repositoryVerifyStateBegin", fields{})
	v, err := r.Verify(c.Context, options)
	if err != nil {
		return err
	}
	for i, fault := range slices.Concat(v.Healed, v.Faults) {
		if fault.Path != "" {
			fault.Path = displayPath(r, fault.Path)
		}
		care.ReportFault(out, remote.Fault{Address: fault.Address, Revision: fault.Revision, Path: fault.Path, Problem: fault.Err.Error()}, fault.OnRemote, i < len(v.Healed))
	}
	if len(v.Healed) > 0 {
		out.Summary("%s %s.", done(out, "Healed", "heal"), terminal.Count(len(v.Healed), "fault"))
	}
	if len(v.Faults) > 0 {
		return care.Damage(len(v.Faults), options.Heal)
	} else if len(v.Healed) > 0 && c.Bool("dry-run") {
		return nil
	}
	out.Event("repositoryVerifyStateEnd", fields{"healedStagedState": storage.Hash{}})
	out.Summary("Verified %s: no damage in %s and %s.", place(v.Revision), terminal.Count(v.Files, "file"), terminal.Count(v.Fragments-v.Unchecked, "fragment"))
	if v.Unchecked > 0 {
		out.Summary("Not checked, since they are only on the remote: %s.", terminal.Count(v.Unchecked, "fragment"))
	}
	if v.History != nil {
		return care.ReportHistory(out, *v.History)
	}
	return nil
}

func fragmentOptions(c *cli.Context) repository.FragmentOptions {
	return repository.FragmentOptions{Local: c.Bool("local"), Remote: c.Bool("remote"), Recurse: c.Bool("recurse"), Heal: c.Bool("heal")}
}

func verifyFragment(c *cli.Context, out *program.Output, r *repository.Repository) error {
	text := c.Args().First()
	if c.IsSet("context") {
		text += "-" + c.String("context")
	}
	address, err := parseAddress(text)
	if err != nil {
		return err
	}
	var sound, damaged int
	err = r.InspectFragment(c.Context, address, fragmentOptions(c), func(found repository.FragmentCopy) {
		problem, matches := "", []fields{}
		switch {
		case found.Damage != nil:
			problem, damaged = found.Damage.Error(), damaged+1
		case found.Presence == storage.Obliterated:
			problem = "obliterated"
		case found.Presence != storage.Present:
			problem = "not found"
		default:
			sound, matches = sound+1, append(matches, fields{
				"repository": r.ID(), "addressHash": address.Hash, "addressContext": address.Context,
				"flags": found.Header.Flags, "sizePayload": found.Header.PayloadSize, "sizeContent": found.Header.ContentSize,
			})
		}
		if found.OnRemote {
			out.Event("repositoryVerifyFragmentRemote", fields{
				"addressHash": address.Hash, "addressContext": address.Context, "corrupted": bit(found.Damage != nil), "healed": bit(found.Healed), "error": problem,
			})
		} else {
			out.Event("repositoryVerifyFragment", fields{"hash": address.Hash, "matchCount": len(matches), "matches": matches, "error": problem})
		}
		if found.Healed {
			problem = "healed"
		}
		out.Result("%s: %s", care.Side(found.OnRemote), cmp.Or(problem, "sound"))
	})
	switch {
	case err != nil:
		return err
	case damaged > 0:
		return care.Damage(damaged, c.Bool("heal"))
	case sound == 0:
		return noSuchFragment(c, address)
	}
	return nil
}

// noSuchFragment blames the address that the user gave, rather than damage.
func noSuchFragment(c *cli.Context, address storage.Address) error {
	failure := terminal.Explain(c.Context, &storage.NotFoundError{Address: address})
	failure.Hint = "A file's content is found only under its context, which `lore file info PATH` prints."
	return failure
}
