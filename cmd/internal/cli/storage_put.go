package cli

import (
	"context"
	"io"
	"os"
	"slices"

	"github.com/urfave/cli/v2"

	"github.com/lorebridge/lorebridge/cmd/internal/program"
	"github.com/lorebridge/lorebridge/cmd/internal/terminal"
	"github.com/lorebridge/lorebridge/core/blobstore"
	"github.com/lorebridge/lorebridge/core/chunking"
	"github.com/lorebridge/lorebridge/core/progress"
	"github.com/lorebridge/lorebridge/core/storage"
)

func storagePutCommand(out *program.Output) *cli.Command {
	return &cli.Command{
		Name: "put", Usage: "store files, and print their addresses", ArgsUsage: "FILE...",
		Description: "The content goes to the store, which is made if need be, and to the remote, whichever\n" +
			"are given. A FILE of - is standard input.\n\n" +
			program.Examples("lore storage put --store cache --chunking 'fixed 64K' game.pak", "tar c build | lore storage put --remote lore://lore.example.com -"),
		Flags: storageFlags(
			&cli.StringFlag{Name: "context", Usage: "file the content under this `ID` of 32 hex digits"},
			&cli.StringFlag{Name: "policy", Usage: "cut each file as the rules in `FILE` say, which read like .lorechunking"},
			&cli.StringFlag{Name: "chunking", Usage: "cut all files by `STRATEGY`: lore, 'fixed SIZE' or 'fastcdc LEAST AVERAGE MOST'"},
			&cli.BoolFlag{Name: "force", Usage: "write even to a repository's partition, where gc deletes what no revision reaches"},
		),
		Action: func(c *cli.Context) error {
			options, policy, err := putOptions(c)
			if err != nil {
				return err
			}
			settings := blobstore.Options{Chunking: policy, AllowRepositories: c.Bool("force")}
			return inPartition(c, out, settings, true, func(p *blobstore.Partition) error { return storagePut(c, out, p, options) })
		},
	}
}

func putOptions(c *cli.Context) (options blobstore.PutOptions, policy chunking.Policy, err error) {
	names := c.Args().Slice()
	if i := slices.Index(names, "-"); i >= 0 && slices.Contains(names[i+1:], "-") {
		return options, policy, program.UsageError(c, "standard input can be read only once")
	}
	if c.IsSet("remote") && storeDir(c) == "" {
		options.To = blobstore.RemoteOnly
	} else if c.IsSet("remote") {
		options.To = blobstore.LocalAndRemote
	}
	options.DryRun = c.Bool("dry-run")
	bad := func(flag string, err error) error {
		return &terminal.Failure{Code: terminal.ExitBadArguments, Message: "--" + flag + ": " + err.Error()}
	}
	if err := options.Context.UnmarshalText([]byte(c.String("context"))); err != nil && c.IsSet("context") {
		return options, policy, bad("context", err)
	}
	switch {
	case c.IsSet("chunking") && c.IsSet("policy"):
		err = program.UsageError(c, "--chunking and --policy exclude each other")
	case c.IsSet("chunking"):
		chosen, err := storage.ParseChunking(c.String("chunking"))
		if options.Chunking = &chosen; err != nil {
			return options, policy, bad("chunking", err)
		}
	case c.IsSet("policy"):
		data, err := os.ReadFile(c.String("policy"))
		var problems []error
		if policy, problems = chunking.ParsePolicy(c.String("policy"), data); err != nil || len(problems) > 0 {
			return options, policy, bad("policy", append(problems, err)[0])
		}
	}
	return options, policy, err
}

func storagePut(c *cli.Context, out *program.Output, p *blobstore.Partition, options blobstore.PutOptions) error {
	names := c.Args().Slice()
	outcomes := blobstore.Batch(progress.With(c.Context, whenSlow(out.Progress())), names, func(ctx context.Context, name string) (blobstore.Blob, error) {
		if name == "-" {
			return p.PutStream(ctx, interruptible(ctx, os.Stdin), options)
		}
		return p.PutFile(ctx, name, options)
	})
	var failures itemFailures
	for i, outcome := range outcomes {
		if failures.add(c, out, names[i], outcome.Err) {
			continue
		}
		blob := outcome.Value
		out.Event("storagePut", fields{"path": names[i], "partition": p.ID(), "address": blob.Address, "size": blob.Size})
		if len(names) == 1 {
			out.Result("%s", blob.Address)
		} else {
			out.Result("%s  %s", blob.Address, names[i])
		}
	}
	if err := failures.err(); err != nil {
		return err
	}
	notePreview(c, out)
	return nil
}

// interruptible returns a reader that does not go on waiting for input once the context has ended.
func interruptible(ctx context.Context, source io.Reader) io.Reader {
	r, w := io.Pipe()
	context.AfterFunc(ctx, func() { w.CloseWithError(context.Cause(ctx)) })
	go func() {
		_, err := io.Copy(w, source)
		w.CloseWithError(err)
	}()
	return r
}
