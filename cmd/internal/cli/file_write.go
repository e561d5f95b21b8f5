package cli

import (
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"

	"github.com/urfave/cli/v2"

	"github.com/lorebridge/lorebridge/cmd/internal/program"
	"github.com/lorebridge/lorebridge/cmd/internal/terminal"
	"github.com/lorebridge/lorebridge/core/disk"
	"github.com/lorebridge/lorebridge/core/repository"
	"github.com/lorebridge/lorebridge/core/revision"
	"github.com/lorebridge/lorebridge/core/storage"
)

func fileWriteCommand(out *program.Output) *cli.Command {
	return &cli.Command{
		Name: "write", Usage: "save a stored version of a file",
		Description: "It replaces a file only with --force. A symbolic link is saved as the text of its target.\n\n" +
			program.Examples("lore file write --path art/hero.png --revision @12 --output old-hero.png", "lore file write --path README --output -"),
		Flags: []cli.Flag{
			&cli.StringFlag{Name: "path", Usage: "take the file at `PATH`"},
			&cli.StringFlag{Name: "revision", Usage: "take it from `REVISION` instead of the current one"},
			&cli.StringFlag{Name: "address", Usage: "take the content at `ADDRESS` instead, such as a binary metadata value"},
			&cli.StringFlag{Name: "output", Required: true, Usage: "write to `FILE`, or for - to standard output"},
		},
		Action: withRepository(out, func(c *cli.Context, r *repository.Repository) error {
			version, err := versionToWrite(c, r)
			output := c.String("output")
			switch {
			case err != nil:
				return err
			case output == "" || output == "-" && out.Globals().JSON:
				return program.UsageError(c, "--output must name a file")
			case output == "-":
				return r.WriteContent(c.Context, out.Raw(), version)
			}
			if err := saveVersion(c, r, version, output); err != nil {
				return err
			}
			out.Event("fileWrite", fields{"path": output})
			out.Summary("%s %s to %s.", done(out, "Wrote", "write"), terminal.Size(int64(version.Size)), output)
			return nil
		}),
	}
}

func requireOneVersion(c *cli.Context) error {
	if c.IsSet("path") == c.IsSet("address") || c.IsSet("address") && c.IsSet("revision") {
		return program.UsageError(c, "give either --path, with or without --revision, or --address")
	}
	return nil
}

func versionToWrite(c *cli.Context, r *repository.Repository) (none repository.FileVersion, _ error) {
	if err := requireOneVersion(c); err != nil {
		return none, err
	}
	if c.IsSet("address") {
		address, err := parseAddress(c.String("address"))
		if err != nil {
			return none, err
		}
		version, err := r.FindContent(c.Context, address)
		if errors.Is(err, storage.ErrNotFound) {
			err = noSuchFragment(c, address)
		}
		return version, err
	}
	path, err := treePath(r, c.String("path"))
	if err != nil {
		return none, err
	}
	return r.FindFile(c.Context, c.String("revision"), path)
}

func parseAddress(text string) (storage.Address, error) {
	address, err := storage.ParseAddress(text)
	if err != nil {
		return address, &terminal.Failure{Code: terminal.ExitBadArguments, Message: err.Error(), Hint: "An address is 64 hex digits, then perhaps a dash and 32 more."}
	}
	return address, nil
}

func saveVersion(c *cli.Context, r *repository.Repository, version repository.FileVersion, output string) error {
	switch existing, err := os.Lstat(output); {
	case err == nil && !existing.Mode().IsRegular():
		return fmt.Errorf("%w: %s is not a plain file; for standard output, give --output -", repository.ErrBadPath, output)
	case err == nil && !c.Bool("force"):
		return fmt.Errorf("%w: %s exists; --force replaces it", repository.ErrBadPath, output)
	case c.Bool("dry-run"):
		return nil
	}
	if err := os.MkdirAll(filepath.Dir(output), 0o777); err != nil {
		return err
	}
	err := disk.WriteFile(output, func(w io.Writer) error { return r.WriteContent(c.Context, w, version) })
	if err != nil || version.Mode&revision.ModeExecutable == 0 {
		return err
	}
	written, err := os.Stat(output)
	if err != nil {
		return err
	}
	return os.Chmod(output, written.Mode()|written.Mode()&0o444>>2)
}
