package cli

import (
	"fmt"

	"github.com/urfave/cli/v2"

	"github.com/lorebridge/lorebridge/cmd/internal/program"
	"github.com/lorebridge/lorebridge/cmd/internal/terminal"
	"github.com/lorebridge/lorebridge/core/blobstore"
	"github.com/lorebridge/lorebridge/core/storage"
)

func storageQueryCommand(out *program.Output) *cli.Command {
	return &cli.Command{
		Name: "query", Usage: "say where content is, and how large, without fetching it", ArgsUsage: "ADDRESS...",
		Description: "It fails unless each is whole in the store or on the remote.\n\n" +
			program.Examples("lore storage query --store cache --remote lore://lore.example.com ADDRESS"),
		Flags: storageFlags(),
		Action: func(c *cli.Context) (err error) {
			addresses := make([]storage.Address, c.NArg())
			for i, text := range c.Args().Slice() {
				if addresses[i], err = parseAddress(text); err != nil {
					return err
				}
			}
			return inPartition(c, out, blobstore.Options{}, false, func(p *blobstore.Partition) error { return storageQuery(c, out, p, addresses) })
		},
	}
}

func storageQuery(c *cli.Context, out *program.Output, p *blobstore.Partition, addresses []storage.Address) error {
	var failures itemFailures
	lacking := 0
	for i, outcome := range blobstore.Batch(c.Context, addresses, p.Query) {
		if failures.add(c, out, addresses[i].String(), outcome.Err) {
			continue
		}
		found, line := outcome.Value, addresses[i].String()
		event := fields{"partition": p.ID(), "address": addresses[i], "size": found.Size}
		if storeDir(c) != "" {
			event["local"], line = found.Local.String(), fmt.Sprintf("%s  store: %s", line, found.Local)
		}
		if c.IsSet("remote") {
			event["remote"], line = found.Remote.String(), fmt.Sprintf("%s  remote: %s", line, found.Remote)
		}
		if found.Size > 0 {
			line += "  " + terminal.Size(found.Size)
		}
		lacking += bit(max(found.Local, found.Remote) != blobstore.Whole)
		out.Event("storageQuery", event)
		out.Result("%s", line)
	}
	if err := failures.err(); err != nil || lacking == 0 {
		return err
	}
	return fmt.Errorf("the content of %s was %w, or only in part", terminal.Count(lacking, "item"), storage.ErrNotFound)
}
