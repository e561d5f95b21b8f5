package cli

import (
	"fmt"

	"github.com/urfave/cli/v2"

	"github.com/lorebridge/lorebridge/cmd/internal/care"
	"github.com/lorebridge/lorebridge/cmd/internal/program"
	"github.com/lorebridge/lorebridge/core/repository"
	"github.com/lorebridge/lorebridge/core/storage"
)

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
	case found.Presence == storage.Obliterated:
		status, text = 3, "obliterated"
	case found.Presence == storage.Absent:
		status, text = 3, "not found"
	}
	out.Event("repositoryStoreImmutableQuery", fields{
		"address": found.Address, "remote": found.OnRemote, "status": status, "payload": header.PayloadSize > 0, "subfragment": isPart,
		"flags": header.Flags, "payloadSize": header.PayloadSize, "contentSize": header.ContentSize,
	})
	out.Result("%s %s: %s", found.Address, care.Side(found.OnRemote), text)
}
