package cli

import (
	"cmp"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/lorebridge/lorebridge/cmd/internal/program"
	"github.com/lorebridge/lorebridge/cmd/internal/terminal"
	"github.com/lorebridge/lorebridge/core/repository"
)

func cloneCommand(out *program.Output) *cli.Command {
	return &cli.Command{
		Name: "clone", Usage: "make a working tree from a remote", ArgsUsage: "URL [DIRECTORY]",
		Description: "Only one revision is fetched; history comes when it is needed. If a clone is\n" +
			"interrupted, the same command finishes it.\n\n" +
			program.Examples("lore clone lore://lore.example.com/game", "lore clone /srv/game.lore release --revision v1.0"),
		Flags: slices.Concat([]cli.Flag{
			&cli.StringFlag{Name: "branch", Aliases: []string{"b"}, Usage: "start on the branch, or at the tag, called `NAME`"},
			&cli.StringFlag{Name: "revision", Usage: "start at `REVISION`, which may be a tag"},
			&cli.BoolFlag{Name: "bare", Usage: "write no files"},
			&cli.BoolFlag{Name: "no-tracking", Usage: "write only the files, and leave no .lore"},
			&cli.StringFlag{Name: "layer", Usage: "lay all of `REPOSITORY` over the working tree"},
			&cli.StringFlag{Name: "layer-metadata", Usage: "match that layer's revision by the metadata `KEY`"},
		}, viewFlags(), sharedStoreFlags()),
		Action: func(c *cli.Context) error { return clone(c, out) },
	}
}

// pathFromTop converts a name in a working tree that does not exist yet.
func pathFromTop(name string) (string, error) {
	return strings.TrimPrefix(path.Clean("/"+filepath.ToSlash(name)), "/"), nil
}

func clone(c *cli.Context, out *program.Output) (err error) {
	spec := repository.CloneOptions{Branch: c.String("branch"), Revision: c.String("revision"), Bare: c.Bool("bare"), NoTracking: c.Bool("no-tracking")}
	if spec.Bare && spec.NoTracking {
		return program.UsageError(c, "--bare and --no-tracking exclude each other")
	}
	if c.IsSet("layer") {
		spec.Layer = &repository.Layer{Location: locate(c.String("layer")), Key: c.String("layer-metadata")}
	} else if c.IsSet("layer-metadata") {
		return program.UsageError(c, "--layer-metadata needs a --layer")
	}
	if spec.View, err = readView(c); err != nil {
		return err
	}
	if spec.Select, err = readSelection(c, pathFromTop); err != nil {
		return err
	}
	location := locate(c.Args().First())
	name := path.Base(filepath.ToSlash(strings.TrimPrefix(location, "lore::")))
	dir, err := filepath.Abs(cmp.Or(c.Args().Get(1), c.String("repository"), strings.TrimSuffix(name, ".lore")))
	if err != nil {
		return err
	}
	if spec.SharedStore, err = chooseStore(c, cmp.Or(location, "lore::")); err != nil {
		return err
	}
	r, synced, err := repository.Clone(c.Context, location, dir, spec, repositoryOptions(c, out))
	if err != nil {
		return err
	}
	files, bytes := sum(diskChanges(synced.Files).tally().files), bytesWritten(synced.Files)
	out.Event("repositoryCloneBegin", fields{"repository": r.ID(), "branch": synced.BranchName, "revision": synced.To.Signature, "path": dir})
	count := fields{
		"fileComplete": files, "fileRetain": 0, "fileReplace": 0, "fileCount": files, "fileInflight": 0, "fragmentInflight": 0,
		"bytesTransferred": bytes, "bytesTotal": bytes, "discoveryComplete": true,
	}
	out.Event("repositoryCloneProgress", fields{"count": count})
	out.Event("repositoryCloneEnd", fields{"branch": synced.BranchName, "revision": synced.To.Signature, "count": count})
	out.Summary("%s %s, %s, into %s: %s, %s", done(out, "Cloned", "clone"), synced.BranchName, place(synced.To), dir,
		terminal.Count(files, "file"), terminal.Size(int64(bytes)))
	noteStore(c, out, spec.SharedStore)
	notePreview(c, out)
	return r.Close()
}
