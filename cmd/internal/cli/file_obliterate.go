package cli

import (
	"fmt"

	"github.com/urfave/cli/v2"

	"github.com/lorebridge/lorebridge/bridge"
	"github.com/lorebridge/lorebridge/cmd/internal/program"
	"github.com/lorebridge/lorebridge/cmd/internal/terminal"
	"github.com/lorebridge/lorebridge/core/repository"
	"github.com/lorebridge/lorebridge/core/storage"
)

func obliterateCommand(out *program.Output) *cli.Command {
	return &cli.Command{
		Name: "obliterate", Usage: "remove a file's content for good, from the remote and this clone",
		Description: "Revisions stay valid, but the content can never be read or stored again. It asks first. On a\n" +
			"server it takes an admin. A working file that holds the content is deleted, and that is staged.\n" +
			"--local leaves the remote alone, as for a clone that still has what someone else obliterated.\n\n" +
			program.Examples("lore file obliterate --path keys/deploy.pem --all-versions", "lore file obliterate --path settings.ini --revision @12"),
		Flags: []cli.Flag{
			&cli.StringFlag{Name: "path", Usage: "take the version of the file at `PATH`"},
			&cli.StringFlag{Name: "revision", Usage: "take it from `REVISION` instead of the current one"},
			&cli.StringFlag{Name: "address", Usage: "take the version at `ADDRESS` instead"},
			&cli.BoolFlag{Name: "all-versions", Usage: "take every version of that file, on any branch and under any name"},
			&cli.BoolFlag{Name: "force", Usage: "do not ask"},
		},
		Action: withRepository(out, func(c *cli.Context, r *repository.Repository) error {
			version, name, err := versionToObliterate(c, r)
			if err != nil {
				return err
			}
			address, usedByGit := version.Address, false
			result, err := r.Obliterate(c.Context, address, repository.ObliterateOptions{
				AllVersions: c.Bool("all-versions"), Local: c.Bool("local"), Repository: version.Repository,
				Confirm: func(preview repository.Obliterated) (err error) {
					if err := confirmObliteration(c, out, describeObliteration(name, preview)); err != nil || preview.Remote == nil {
						return err
					}
					usedByGit, err = bridge.BeforeObliteration(c.Context, preview.Location, repositoryOptions(c, out).Connect, address, c.Bool("all-versions"))
					if err != nil {
						out.Warn("Git's ids for that content could not be saved first: %v", err)
					}
					return nil
				},
			})
			if err != nil {
				return err
			}
			if reportObliteration(out, r, address, name, result); usedByGit {
				out.Remark("Git cannot clone a history with a hole. `lore git holes %s` shows the way on.", result.Location)
			}
			if c.Bool("dry-run") {
				return nil
			}
			return bridge.PurgeCaches(c.Context)
		}),
	}
}

func versionToObliterate(c *cli.Context, r *repository.Repository) (version repository.FileVersion, name string, err error) {
	if err := requireOneVersion(c); err != nil {
		return version, "", err
	}
	if c.IsSet("address") {
		version.Address, err = parseAddress(c.String("address"))
		return version, version.Address.String(), err
	}
	version, err = versionToWrite(c, r)
	if err == nil && version.Size == 0 && !c.Bool("all-versions") {
		err = fmt.Errorf("%w: that version of %s is empty", repository.ErrInvalid, displayPath(r, version.Path))
	}
	return version, displayPath(r, version.Path), err
}

func describeObliteration(name string, o repository.Obliterated) string {
	if o.Remote == nil {
		return name + " in this clone"
	}
	return fmt.Sprintf("%s in this clone and at %s (%s, %s)", name, o.Location, terminal.Count(o.Remote.Versions, "version"), terminal.Size(int64(o.Remote.Bytes)))
}

func confirmObliteration(c *cli.Context, out *program.Output, what string) error {
	if c.Bool("force") {
		return nil
	}
	if agreed, err := out.Confirm(c.Context, "Obliterate %s? This cannot be undone.", what); agreed || err != nil {
		return err
	}
	return &terminal.Failure{Code: terminal.ExitFailure, Message: "the obliteration was not confirmed, so nothing was done", Hint: "--force does it without asking."}
}

func reportObliteration(out *program.Output, r *repository.Repository, address storage.Address, name string, o repository.Obliterated) {
	out.Event("fileObliterate", fields{"address": address, "remote": o.Remote, "localVersions": o.Versions, "deleted": o.Deleted, "left": o.Left})
	out.Summary("%s %s.", done(out, "Obliterated", "obliterate"), describeObliteration(name, o))
	for _, path := range o.Deleted {
		out.Summary("%s %s, as a staged change. Commit and push that, or clones of this revision will fail.", done(out, "Deleted", "delete"), displayPath(r, path))
	}
	for _, path := range o.Left {
		out.Warn("the current revision still names that content at %s; commit and push a change to that file, or its deletion", displayPath(r, path))
	}
	if o.Remote != nil && o.Remote.Elsewhere {
		out.Warn("another file has the same content and keeps it, such as a copy, or this path before it was once deleted; obliterate that one too")
	}
	if o.Remote != nil && o.Remote.InSource {
		out.Warn("the fork's source keeps its copy; obliterate it there or, if that was deleted, run `lore-server gc`, which removes it once no fork needs it")
	}
	for _, tree := range o.OtherTrees {
		out.Warn("the working tree at %s uses the same store, and its files are left as they are", tree)
	}
	if o.Remote != nil && o.Remote.Damaged > 0 {
		out.Warn("%s of other content could not be read, and went with their packs; run `lore repository verify --heal`", terminal.Count(o.Remote.Damaged, "fragment"))
	}
	if !out.Globals().DryRun {
		out.Remark("Other clones, Git repositories and backups keep their copies. Change any secret that was in it.")
	}
}
