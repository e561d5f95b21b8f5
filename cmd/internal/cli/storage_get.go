package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"os"

	"github.com/urfave/cli/v2"

	"github.com/lorebridge/lorebridge/cmd/internal/program"
	"github.com/lorebridge/lorebridge/cmd/internal/terminal"
	"github.com/lorebridge/lorebridge/core/blobstore"
	"github.com/lorebridge/lorebridge/core/progress"
	"github.com/lorebridge/lorebridge/core/repository"
	"github.com/lorebridge/lorebridge/core/storage"
)

func storageGetCommand(out *program.Output) *cli.Command {
	return &cli.Command{
		Name: "get", Usage: "write out the content at an address", ArgsUsage: "ADDRESS",
		Description: "What the store lacks is fetched from the remote, and with --cache kept.\n\n" +
			program.Examples("lore storage get --store cache ADDRESS --output game.pak", "lore storage get --store cache ADDRESS --offset 4096 --length 16"),
		Flags: storageFlags(
			&cli.StringFlag{Name: "output", Aliases: []string{"o"}, Value: "-", Usage: "write to `FILE`, or for - to standard output"},
			&cli.Uint64Flag{Name: "offset", Usage: "leave out the first `BYTES`"},
			&cli.Uint64Flag{Name: "length", Usage: "write at most `BYTES`"},
			&cli.BoolFlag{Name: "force", Usage: "replace the file if it exists"},
		),
		Action: func(c *cli.Context) error {
			address, err := parseAddress(c.Args().First())
			if err = cmp.Or(err, checkStorageGet(c, out)); err != nil {
				return err
			}
			return inPartition(c, out, blobstore.Options{}, false, func(p *blobstore.Partition) error { return storageGet(c, out, p, address) })
		},
	}
}

func checkStorageGet(c *cli.Context, out *program.Output) error {
	output := c.String("output")
	switch _, err := os.Lstat(output); {
	case c.IsSet("length") && c.Uint64("length") == 0:
		return program.UsageError(c, "--length must be at least 1")
	case output == "" || output == "-" && out.Globals().JSON:
		return program.UsageError(c, "--output must name a file")
	case output != "-" && err == nil && !c.Bool("force"):
		return fmt.Errorf("%w: %s exists; --force replaces it", repository.ErrBadPath, output)
	}
	return nil
}

func storageGet(c *cli.Context, out *program.Output, p *blobstore.Partition, address storage.Address) error {
	output := c.String("output")
	part := blobstore.Range{Offset: int64(min(c.Uint64("offset"), math.MaxInt64)), Length: int64(min(c.Uint64("length"), math.MaxInt64))}
	if output == "-" && !c.Bool("dry-run") {
		if _, err := p.GetStream(c.Context, address, out.Raw(), part); !errors.Is(err, program.ErrClosed) {
			return err
		}
		return nil
	}
	got := blobstore.Batch(progress.With(c.Context, whenSlow(out.Progress())), []string{output}, func(ctx context.Context, output string) (int64, error) {
		if c.Bool("dry-run") {
			return p.GetStream(ctx, address, io.Discard, part)
		}
		return p.GetFile(ctx, address, output, part)
	})[0]
	if got.Err != nil {
		return got.Err
	}
	out.Event("storageGet", fields{"path": output, "partition": p.ID(), "address": address, "offset": part.Offset, "size": got.Value})
	out.Summary("%s %s to %s.", done(out, "Wrote", "write"), terminal.Size(got.Value), output)
	notePreview(c, out)
	return nil
}
