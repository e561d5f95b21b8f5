package cli

import (
	"slices"

	"github.com/urfave/cli/v2"

	"github.com/lorebridge/lorebridge/cmd/internal/program"
	"github.com/lorebridge/lorebridge/core/repository"
	"github.com/lorebridge/lorebridge/core/revision"
)

func layerCommand(out *program.Output) *cli.Command {
	return &cli.Command{
		Name: "layer", Usage: "lay a directory of another repository over this working tree only",
		Description: program.Examples("lore layer add tools build-tools /", "lore layer list"),
		Subcommands: []*cli.Command{layerAddCommand(out), layerRemoveCommand(out), layerListCommand(out)},
	}
}

func layerAddCommand(out *program.Output) *cli.Command {
	return &cli.Command{
		Name: "add", Usage: "add a layer, and write its files", ArgsUsage: "PATH REPOSITORY [SOURCE]",
		Description: "REPOSITORY is a URL, a directory, or the name or id of one beside the remote. SOURCE is the\n" +
			"directory in it, by default its top. Its files hide those of the same names.\n\n" +
			program.Examples("lore layer add tools build-tools /", "lore layer add bin binaries linux --metadata build"),
		Flags: []cli.Flag{&cli.StringFlag{Name: "metadata", Usage: "follow the revision whose metadata has this repository's value for `KEY`"}},
		Action: withMountPath(out, func(c *cli.Context, r *repository.Repository, path string) error {
			source, _ := pathFromTop(c.Args().Get(2))
			change, err := r.AddLayer(c.Context, repository.Layer{Path: path, Location: locate(c.Args().Get(1)), Source: source, Key: c.String("metadata")})
			if err != nil {
				return err
			}
			out.Event("layerAdd", layerEntry(change.Mount))
			diskChanges(change.Files).list(out, r)
			out.Summary("%s %s over %s, %s: %s.",
				done(out, "Laid", "lay"), mountSource(change.Mount), displayPath(r, path), mountPlace(change.Mount), diskChanges(change.Files).tally())
			return nil
		}),
	}
}

func layerRemoveCommand(out *program.Output) *cli.Command {
	return &cli.Command{
		Name: "remove", Usage: "take a layer and its files away", ArgsUsage: "PATH [REPOSITORY]",
		Description: "REPOSITORY is needed if several layers are at the path.\n\n" + program.Examples("lore layer remove tools"),
		Flags: []cli.Flag{
			&cli.BoolFlag{Name: "purge", Usage: "also delete the untracked and ignored files in it"},
			&cli.BoolFlag{Name: "force", Usage: "discard the edits to its files, and what is staged in it"},
		},
		Action: withMountPath(out, func(c *cli.Context, r *repository.Repository, path string) error {
			options := repository.RemoveLayerOptions{Repository: locate(c.Args().Get(1)), Force: c.Bool("force"), Purge: c.Bool("purge")}
			change, err := r.RemoveLayer(c.Context, path, options)
			if err != nil {
				return err
			}
			event, files := layerEntry(change.Mount), diskChanges(change.Files)
			event["forced"], event["purged"], event["fileCount"] = bit(options.Force), bit(options.Purge), files.tally().files[revision.Deleted]
			out.Event("layerRemove", event)
			files.list(out, r)
			out.Summary("%s the layer of %s at %s: %s.", done(out, "Removed", "remove"), change.Name, displayPath(r, path), files.tally())
			return nil
		}),
	}
}

func layerListCommand(out *program.Output) *cli.Command {
	return &cli.Command{
		Name: "list", Usage: "list the layers, from the lowest up", Description: program.Examples("lore layer list"),
		Action: reading(out, func(c *cli.Context, r *repository.Repository) error {
			layers, err := r.Mounts(c.Context)
			if err != nil {
				return err
			}
			layers = slices.DeleteFunc(layers, func(m repository.Mount) bool { return !m.IsLayer })
			for _, m := range layers {
				out.Event("layerEntry", layerEntry(m))
			}
			printMounts(out, r, layers, "No layers.")
			return nil
		}),
	}
}

func layerEntry(m repository.Mount) fields {
	return fields{"targetPath": m.Path, "sourceRepository": m.Repository, "sourcePath": m.Source, "metadata": m.Key, "revision": m.Revision}
}
