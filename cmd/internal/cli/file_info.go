package cli

import (
	"github.com/urfave/cli/v2"

	"github.com/lorebridge/lorebridge/cmd/internal/program"
	"github.com/lorebridge/lorebridge/core/repository"
	"github.com/lorebridge/lorebridge/core/revision"
)

// eachPath makes an action that prints a paragraph for each path.
func eachPath(out *program.Output, describe func(c *cli.Context, r *repository.Repository, path string) error) cli.ActionFunc {
	return reading(out, func(c *cli.Context, r *repository.Repository) error {
		paths, err := requiredPaths(c, r)
		for i := 0; i < len(paths) && err == nil; i++ {
			if i > 0 {
				out.Result("")
			}
			err = describe(c, r, paths[i])
		}
		return err
	})
}

func fileInfoCommand(out *program.Output) *cli.Command {
	return &cli.Command{
		Name: "info", Usage: "show the stored size and hash of paths, and how the disk differs", ArgsUsage: "[PATH...]",
		Description: program.Examples("lore file info art/hero.png", "lore file info art --revision v1.0 --filtered"),
		Flags: []cli.Flag{
			&cli.StringFlag{Name: "revision", Usage: "look in `REVISION` instead of the current one"},
			&cli.BoolFlag{Name: "local", Usage: "also show the size on disk, and a file's hash there"},
			&cli.BoolFlag{Name: "filtered", Usage: "also show the size of what the view lets through"},
			targetsFlag(),
		},
		Action: eachPath(out, func(c *cli.Context, r *repository.Repository, path string) error {
			options := repository.FileInfoOptions{Revision: c.String("revision"), Local: c.Bool("local"), Filtered: c.Bool("filtered")}
			info, err := r.FileInfo(c.Context, path, options)
			if err == nil {
				printFileInfo(out, r, info, options)
			}
			return err
		}),
	}
}

func printFileInfo(out *program.Output, r *repository.Repository, info repository.FileInfo, options repository.FileInfoOptions) {
	stored, shown, kind, status := info.Stored, info.Stored, "file", "unchanged"
	switch {
	case info.InConflict:
		status = "in conflict"
	case !stored.Exists():
		status = "added"
	case info.Hidden:
		status = "outside the view"
	case !info.Local.Exists():
		status = "deleted"
	case info.Modified:
		status = "modified"
	}
	if !stored.Exists() {
		shown = info.Local
	}
	switch {
	case shown.Type != revision.File:
		kind = map[revision.NodeType]string{revision.Directory: "directory", revision.Link: "link"}[shown.Type]
	case shown.IsSymlink:
		kind = "symbolic link"
	case shown.Mode&revision.ModeExecutable != 0:
		kind = "executable file"
	}
	out.Event("fileInfo", fields{
		"path": shown.Path, "context": stored.Address.Context, "hash": stored.Address.Hash, "isFile": shown.IsFile(), "isDir": shown.Type == revision.Directory,
		"flagModified": info.Modified, "flagDeleted": !info.Local.Exists() && !info.Hidden, "flagAdded": !stored.Exists(), "flagConflict": info.InConflict,
		"mode": stored.Mode, "size": stored.Size, "localSize": info.Local.Size, "localHash": info.Local.Address.Hash, "filterSize": info.FilteredSize,
	})
	line := func(wanted bool, label string, value any) {
		if wanted {
			out.Result("%s", labelled(label, value))
		}
	}
	showLocal := info.Local.Exists() && (options.Local || info.Local.IsFile() && status != "unchanged")
	line(true, "Path", displayPath(r, shown.Path))
	line(true, "Type", kind)
	line(stored.Exists(), "Size", stored.Size)
	line(stored.Exists(), "Hash", stored.Address.Hash)
	line(stored.IsFile(), "Context", stored.Address.Context)
	line(showLocal, "Local size", info.Local.Size)
	line(showLocal && info.Local.IsFile(), "Local hash", info.Local.Address.Hash)
	line(options.Filtered, "In view", info.FilteredSize)
	line(true, "Status", status)
}

func fileHashCommand(out *program.Output) *cli.Command {
	return &cli.Command{
		Name: "hash", Usage: "print the hash that files on disk would be stored under", ArgsUsage: "[PATH...]",
		Description: program.Examples("lore file hash art/hero.png"),
		Flags:       []cli.Flag{targetsFlag()},
		Action: eachPath(out, func(c *cli.Context, r *repository.Repository, path string) error {
			hash, size, err := r.HashFile(c.Context, path)
			if err == nil {
				out.Event("fileHash", fields{"path": path, "size": size, "hash": hash})
				out.Result("%s\n%s\n%s", labelled("Path", displayPath(r, path)), labelled("Size", size), labelled("Hash", hash))
			}
			return err
		}),
	}
}
