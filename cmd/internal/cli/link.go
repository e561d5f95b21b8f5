package cli

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/urfave/cli/v2"

	"github.com/lorebridge/lorebridge/cmd/internal/program"
	"github.com/lorebridge/lorebridge/core/repository"
	"github.com/lorebridge/lorebridge/core/revision"
	"github.com/lorebridge/lorebridge/core/storage"
)

func linkCommand(out *program.Output) *cli.Command {
	return &cli.Command{
		Name: "link", Usage: "pin a directory of another repository at a path, for every clone",
		Description: program.Examples("lore link add vendor/ui lore://lore.example.com/widgets lib", "lore link update vendor/ui"),
		Subcommands: []*cli.Command{linkAddCommand(out), linkUpdateCommand(out), linkRemoveCommand(out), linkListCommand(out), linkInfoCommand(out)},
	}
}

func linkAddCommand(out *program.Output) *cli.Command {
	return &cli.Command{
		Name: "add", Usage: "add a link, and stage it", ArgsUsage: "PATH REPOSITORY [SOURCE]",
		Description: "REPOSITORY is a URL, a directory, or the name of one beside the remote. SOURCE is the\n" +
			"directory in it, by default its top. PATH must be empty.\n\n" +
			program.Examples("lore link add vendor/ui widgets lib", "lore link add third/zlib zlib / --pin v1.3 --disable-branching"),
		Flags: []cli.Flag{
			&cli.StringFlag{Name: "pin", Usage: "link to `REVISION` of that repository, which may be a branch or a tag"},
			&cli.BoolFlag{Name: "disable-branching", Usage: "give that repository no mirrors of this one's branches, and merge nothing there"},
		},
		Action: withMountPath(out, func(c *cli.Context, r *repository.Repository, path string) error {
			source, _ := pathFromTop(c.Args().Get(2))
			change, err := r.AddLink(c.Context, path, locate(c.Args().Get(1)), source, repository.LinkOptions{
				Pin: c.String("pin"), DisableBranching: c.Bool("disable-branching"),
			})
			if err == nil {
				reportLinkChange(out, r, revision.Added, change)
				out.Summary("%s %s to %s, %s: %s. That is staged.",
					done(out, "Linked", "link"), displayPath(r, path), mountSource(change.Mount), mountPlace(change.Mount), diskChanges(change.Files).tally())
			}
			return err
		}),
	}
}

func linkUpdateCommand(out *program.Output) *cli.Command {
	return &cli.Command{
		Name: "update", Usage: "move a link to the tip of its branch, and stage that", ArgsUsage: "PATH",
		Description: "If the link has revisions that the branch lacks too, the two are merged.\n\n" +
			program.Examples("lore link update vendor/ui", "lore link update third/zlib --pin v1.4"),
		Flags: []cli.Flag{
			&cli.StringFlag{Name: "pin", Usage: "go to `REVISION` of the linked repository instead"},
			&cli.StringFlag{Name: "location", Usage: "only tell this working tree that the repository is at `URL`"},
			&cli.BoolFlag{Name: "force", Usage: "overwrite the edits in it that are in the way, and discard what is staged there"},
		},
		Action: withMountPath(out, func(c *cli.Context, r *repository.Repository, path string) error {
			change, err := r.UpdateLink(c.Context, path, repository.UpdateLinkOptions{Pin: c.String("pin"), Location: locate(c.String("location")), Force: c.Bool("force")})
			switch {
			case err != nil:
				return err
			case change.Merge != nil:
				out.Summary("Both the link and its branch have new revisions, so they are merged.")
				if reportMerge(out, r, change.Merge); change.Merge.Committed == nil {
					return nil
				}
				change.Files = nil
			case change.Revision == change.Previous && len(change.Files) == 0:
				out.Event("linkChange", linkChangeEvent(revision.Modified, repository.Mount{MountName: change.MountName, Repository: change.Repository}))
				out.Summary("%s is up to date, at %s.", displayPath(r, path), mountPlace(change.Mount))
				return nil
			}
			reportLinkChange(out, r, revision.Modified, change)
			out.Summary("%s %s to %s.%s", done(out, "Updated", "update"), displayPath(r, path), mountPlace(change.Mount), when(change.Changed, " That is staged."))
			return nil
		}),
	}
}

func linkRemoveCommand(out *program.Output) *cli.Command {
	return &cli.Command{
		Name: "remove", Usage: "delete a link and its files, and stage that", ArgsUsage: "PATH",
		Description: "Untracked files stay, and the linked repository is not touched.\n\n" + program.Examples("lore link remove vendor/ui"),
		Flags:       []cli.Flag{&cli.BoolFlag{Name: "force", Usage: "discard the edits in it, and what is staged there"}},
		Action: withMountPath(out, func(c *cli.Context, r *repository.Repository, path string) error {
			change, err := r.RemoveLink(c.Context, path, c.Bool("force"))
			if err == nil {
				reportLinkChange(out, r, revision.Deleted, change)
				isNew := change.Changed && change.Action == revision.Added
				out.Summary("%s the link at %s.%s", done(out, "Removed", "remove"), displayPath(r, path), when(!isNew, " That is staged."))
			}
			return err
		}),
	}
}

func linkChangeEvent(action revision.Action, m repository.Mount) fields {
	return fields{"linkPath": m.Path, "linkRepository": m.Repository, "branch": m.Branch, "revision": m.Revision, "action": actionWords[action].event}
}

func reportLinkChange(out *program.Output, r *repository.Repository, action revision.Action, change *repository.MountChange) {
	diskChanges(change.Files).list(out, r)
	out.Event("linkChange", linkChangeEvent(action, change.Mount))
}

func linkListCommand(out *program.Output) *cli.Command {
	return &cli.Command{
		Name: "list", Usage: "list the links, and those in them", Description: program.Examples("lore link list", "lore link list --staged"),
		Flags: []cli.Flag{&cli.BoolFlag{Name: "staged", Usage: "list only those in which changes are staged, or that have changed themselves"}},
		Action: reading(out, func(c *cli.Context, r *repository.Repository) error {
			links, err := r.Mounts(c.Context)
			links = slices.DeleteFunc(links, func(m repository.Mount) bool {
				return m.IsLayer || c.Bool("staged") && m.StagedFiles == 0 && !m.Changed
			})
			for _, m := range links {
				if c.Bool("staged") {
					out.Event("linkStagedEntry", fields{"path": m.Path, "repository": m.Repository, "stagedFileCount": m.StagedFiles})
				} else {
					out.Event("linkEntry", linkEntry(m))
				}
			}
			if err == nil {
				printMounts(out, r, links, "No links"+when(c.Bool("staged"), " have staged changes")+".")
			}
			return err
		}),
	}
}

func linkEntry(m repository.Mount) fields {
	return fields{
		"link": m.Repository, "linkNode": m.Node, "linkPath": m.Path, "sourceNode": m.Directory, "sourcePath": cmp.Or(m.Source, "/"),
		"branch": m.Branch, "branchName": m.BranchName, "tracking": bit(m.Follows), "revision": m.Revision, "flags": bit(!m.Follows), "closed": m.Closed,
	}
}

func linkInfoCommand(out *program.Output) *cli.Command {
	return &cli.Command{
		Name: "info", Usage: "describe a link", ArgsUsage: "PATH",
		Description: "With --local or --offline, the linked repository is not asked for its latest revision.\n\n" + program.Examples("lore link info vendor/ui"),
		Action: withMountPath(out, func(c *cli.Context, r *repository.Repository, path string) error {
			m, err := r.LinkInfo(c.Context, path, c.Bool("local"))
			if err != nil {
				return err
			}
			state := "none"
			if m.Changed || m.StagedFiles > 0 {
				state = map[revision.Action]string{revision.Added: "added", revision.Deleted: "removed", revision.Modified: "modified"}[m.Action]
			}
			out.Event("linkInfo", fields{"entry": linkEntry(m), "remoteRevision": m.Latest, "stagedState": state, "stagedFileCount": m.StagedFiles})
			printLink(out, r, m)
			return nil
		}),
	}
}

func printLink(out *program.Output, r *repository.Repository, m repository.Mount) {
	branching := "does not follow this repository's branches"
	if m.Follows {
		branching = "follows this repository's branches"
	}
	for _, line := range []struct {
		label string
		value any
		shown bool
	}{
		{"Link", displayPath(r, m.Path), true},
		{"Repository", fmt.Sprintf("%s (%s)", m.Name, m.Repository), true},
		{"Location", m.Location, m.Location != ""},
		{"Source", "/" + m.Source, m.Closed == ""},
		{"Revision", m.Number, m.Number > 0},
		{"Signature", m.Revision, true},
		{"Branch", m.BranchName + "; it " + branching, true},
		{"Latest", m.Latest, m.Latest != storage.Hash{}},
		{"State", mountNote(m), mountNote(m) != ""},
	} {
		if line.shown {
			out.Result("%s", labelled(line.label, line.value))
		}
	}
}
