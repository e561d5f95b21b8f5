package cli

import (
	"cmp"
	"fmt"
	"os"

	"github.com/urfave/cli/v2"

	"github.com/lorebridge/lorebridge/cmd/internal/program"
	"github.com/lorebridge/lorebridge/cmd/internal/terminal"
	"github.com/lorebridge/lorebridge/core/blobstore"
)

func storageCommand(out *program.Output) *cli.Command {
	return &cli.Command{
		Name: "storage", Usage: "keep content by its hash, with no repository",
		Description: "Each command works on a store in a directory, on a remote, or on both.\n\n" +
			program.Examples("lore storage put --store cache game.pak", "lore storage get --remote lore://lore.example.com ADDRESS"),
		Subcommands: []*cli.Command{storagePutCommand(out), storageGetCommand(out), storageQueryCommand(out)},
	}
}

func storageFlags(own ...cli.Flag) []cli.Flag {
	return append([]cli.Flag{
		&cli.StringFlag{Name: "store", Usage: "use the store in `DIRECTORY`; the default is LORE_STORE"},
		&cli.StringFlag{Name: "remote", Usage: "use the server or directory at `URL`"},
		&cli.StringFlag{Name: "partition", Value: blobstore.DefaultPartition, Usage: "work in the partition with this `NAME`, or id of 32 hex digits"},
	}, own...)
}

// storeDir returns "" if the command has only a remote.
func storeDir(c *cli.Context) string { return cmp.Or(c.String("store"), os.Getenv("LORE_STORE")) }

// inPartition does some work in the partition that the flags name. Only work that writes makes a store.
func inPartition(c *cli.Context, out *program.Output, options blobstore.Options, writes bool, work func(*blobstore.Partition) error) error {
	store, err := openStore(c, out, options, writes)
	if err == nil {
		var partition *blobstore.Partition
		if partition, err = store.Partition(c.String("partition")); err == nil {
			err = work(partition)
		}
		err = cmp.Or(err, store.Close())
	}
	if err != nil {
		return terminal.ExplainStorage(c.Context, err)
	}
	return nil
}

func openStore(c *cli.Context, out *program.Output, options blobstore.Options, writes bool) (*blobstore.Store, error) {
	for _, name := range []string{"store", "remote", "partition"} {
		if c.IsSet(name) && c.String(name) == "" {
			return nil, program.UsageError(c, "--%s is empty", name)
		}
	}
	if c.Bool("local") && c.IsSet("remote") {
		return nil, program.UsageError(c, "--local and --remote exclude each other")
	}
	dir, g := storeDir(c), out.Globals()
	options.Remote, options.Connect, options.Cache = c.String("remote"), repositoryOptions(c, out).Connect, g.Cache && dir != "" && !g.DryRun
	if err := requireOnline(c, options.Remote); err != nil {
		return nil, err
	}
	entries, _ := os.ReadDir(dir)
	switch isNew, makes := len(entries) == 0, (writes || options.Cache) && !g.DryRun; {
	case dir == "" && options.Remote == "":
		return nil, program.UsageError(c, "say where the content is kept, with --store DIRECTORY, --remote URL or both")
	case dir != "" && (makes || !isNew):
		return blobstore.Open(c.Context, dir, options)
	case options.Remote == "" && !writes:
		return nil, fmt.Errorf("%w at %s; `lore storage put` makes it", blobstore.ErrNoStore, dir)
	default:
		return blobstore.OpenInMemory(options)
	}
}

// itemFailures gathers the failures of a command that goes on after one.
type itemFailures struct {
	total, failed int
	first         *terminal.Failure
}

// add reports whether an item failed, and then says so unless it is the only one.
func (f *itemFailures) add(c *cli.Context, out *program.Output, item string, err error) bool {
	if f.total++; err == nil {
		return false
	}
	failure := terminal.ExplainStorage(c.Context, err)
	out.Event("storageFailure", fields{"item": item, "errorCode": failure.Code, "message": failure.Message})
	if f.failed, f.first = f.failed+1, cmp.Or(f.first, failure); c.NArg() > 1 && !out.Globals().JSON && c.Err() == nil {
		out.Warn("%s: %s", item, failure.Message)
	}
	return true
}

func (f *itemFailures) err() error {
	if f.first == nil {
		return nil
	} else if f.total > 1 {
		f.first.Message = fmt.Sprintf("%d of %d items failed", f.failed, f.total)
	}
	return f.first
}
