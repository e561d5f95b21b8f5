package cli

import (
	"cmp"
	"fmt"

	"github.com/urfave/cli/v2"

	"github.com/lorebridge/lorebridge/cmd/internal/program"
	"github.com/lorebridge/lorebridge/cmd/internal/terminal"
	"github.com/lorebridge/lorebridge/core/repository"
	"github.com/lorebridge/lorebridge/core/storage"
)

func repositoryVerifyCommand(out *program.Output) *cli.Command {
	state := &cli.Command{
		Name: "state", Usage: "check the current revision and all unpushed work for damage",
		Description: "It checks names and structures, the hash of each fragment that is here, and that the remote\n" +
			"has all that was pushed. It downloads no content, and exits with 1 if it finds damage.\n\n" +
			program.Examples("lore repository verify", "lore repository verify state --path art"),
		Flags:  []cli.Flag{&cli.StringFlag{Name: "path", Usage: "check only `PATH` and what is below it"}},
		Action: withRepository(out, func(c *cli.Context, r *repository.Repository) error { return verifyState(c, out, r) }),
	}
	verify := program.Alias("verify", state)
	verify.Subcommands = []*cli.Command{state, {
		Name: "fragment", Usage: "read one fragment here and on the remote, and check its hash", ArgsUsage: "HASH",
		Description: "--local and --remote keep to that side. `lore file info` gives a file's hash and context.\n\n" +
			program.Examples("lore repository verify fragment $hash --context $context"),
		Flags:  []cli.Flag{&cli.StringFlag{Name: "context", Usage: "look under `CONTEXT`, which for content is the file's id"}},
		Action: withRepository(out, func(c *cli.Context, r *repository.Repository) error { return verifyFragment(c, out, r) }),
	}}
	return verify
}

func verifyState(c *cli.Context, out *program.Output, r *repository.Repository) error {
	path, err := optionalPath(c, r)
	if err != nil {
		return err
	}
	out.Event("repositoryVerifyStateBegin", fields{})
	v, err := r.Verify(c.Context, path)
	if err != nil {
		return err
	}
	for _, fault := range v.Faults {
		where := sideName(fault.OnRemote)
		if fault.Path != "" {
			where = displayPath(r, fault.Path) + ", " + where
		}
		out.Event("repositoryVerifyFault", fields{"path": fault.Path, "remote": fault.OnRemote, "error": fault.Err.Error()})
		out.Result("%s: %v", terminal.Red.Sprint(where), fault.Err)
	}
	if len(v.Faults) > 0 {
		return damageFound(len(v.Faults))
	}
	out.Event("repositoryVerifyStateEnd", fields{"healedStagedState": storage.Hash{}})
	out.Summary("Verified %s: no damage in %s and %s.", place(v.Revision), terminal.Count(v.Files, "file"), terminal.Count(v.Fragments-v.Unchecked, "fragment"))
	if v.Unchecked > 0 {
		out.Summary("Not checked, since they are only on the remote: %s.", terminal.Count(v.Unchecked, "fragment"))
	}
	return nil
}

func sideName(onRemote bool) string {
	if onRemote {
		return "on the remote"
	}
	return "in this clone"
}

func damageFound(faults int) error {
	return &terminal.Failure{
		Code: terminal.ExitFailure, Message: "found " + terminal.Count(faults, "fault"),
		Hint: "For damage in this clone, clone again and copy your files over. For damage on the remote,\nkeep this clone, and restore the remote from a backup.",
	}
}

func fragmentOptions(c *cli.Context) repository.FragmentOptions {
	return repository.FragmentOptions{Local: c.Bool("local"), Remote: c.Bool("remote"), Recurse: c.Bool("recurse")}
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
				"addressHash": address.Hash, "addressContext": address.Context, "corrupted": bit(found.Damage != nil), "healed": 0, "error": problem,
			})
		} else {
			out.Event("repositoryVerifyFragment", fields{"hash": address.Hash, "matchCount": len(matches), "matches": matches, "error": problem})
		}
		out.Result("%s: %s", sideName(found.OnRemote), cmp.Or(problem, "sound"))
	})
	switch {
	case err != nil:
		return err
	case damaged > 0:
		return damageFound(damaged)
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

func storeCommand(out *program.Output) *cli.Command {
	examples := program.Examples("lore repository store immutable query $hash-$context --recurse")
	query := &cli.Command{
		Name: "query", Usage: "say whether this clone and the remote have a fragment", ArgsUsage: "ADDRESS",
		Description: "--local and --remote keep to that side.\n\n" + examples,
		Flags:       []cli.Flag{&cli.BoolFlag{Name: "recurse", Usage: "go on to the fragments that a list names"}},
		Action: reading(out, func(c *cli.Context, r *repository.Repository) error {
			address, err := parseAddress(c.Args().First())
			if err != nil {
				return err
			}
			return r.InspectFragment(c.Context, address, fragmentOptions(c), func(found repository.FragmentCopy) { printFragment(out, found, found.Address != address) })
		}),
	}
	return &cli.Command{
		Name: "store", Usage: "look into the stores", Description: examples,
		Subcommands: []*cli.Command{{Name: "immutable", Usage: "look into the store of fragments", Description: examples, Subcommands: []*cli.Command{query}}},
	}
}

func printFragment(out *program.Output, found repository.FragmentCopy, isPart bool) {
	header := found.Header
	status, text := 0, fmt.Sprintf("%d bytes of content, %d of payload, flags %#x", header.ContentSize, header.PayloadSize, header.Flags)
	switch {
	case found.Damage != nil:
		text = found.Damage.Error()
	case found.Presence == storage.InOtherContext:
		status, text = 1, "only under another context"
	case found.Presence == storage.Absent:
		status, text = 3, "not found"
	}
	out.Event("repositoryStoreImmutableQuery", fields{
		"address": found.Address, "remote": found.OnRemote, "status": status, "payload": header.PayloadSize > 0, "subfragment": isPart,
		"flags": header.Flags, "payloadSize": header.PayloadSize, "contentSize": header.ContentSize,
	})
	out.Result("%s %s: %s", found.Address, sideName(found.OnRemote), text)
}
