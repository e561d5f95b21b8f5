package cli

import (
	"context"
	"errors"
	"slices"
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/lorebridge/lorebridge/cmd/internal/program"
	"github.com/lorebridge/lorebridge/cmd/internal/terminal"
	"github.com/lorebridge/lorebridge/core/repository"
	"github.com/lorebridge/lorebridge/core/revision"
)

func commitCommand(out *program.Output) *cli.Command {
	return &cli.Command{
		Name: "commit", Usage: "make a revision of what is staged", ArgsUsage: "[MESSAGE]",
		Description: "With no message an editor opens. A merge, cherry-pick or revert has one already.\n" +
			"Each link and layer with staged changes gets a revision too.\n\n" +
			program.Examples("lore commit 'Add the harbour level'", "lore commit -m 'Fix the timeout' -m 'It was in seconds.'"),
		Flags: []cli.Flag{
			messageFlag(),
			&cli.BoolFlag{Name: "stats", Usage: "also list the changes, and say how much was stored"},
			&cli.BoolFlag{Name: "force", Usage: "commit although nothing is staged, or the branch has a later revision"},
			&cli.StringFlag{Name: "link", Usage: "commit only in the link at `PATH`, and stage its new pin"},
			&cli.StringFlag{Name: "layer", Usage: "commit only in the layer at `PATH`"},
			&cli.StringSliceFlag{Name: "link-message", KeepSpace: true, Usage: "give a link a message of its own, as `PATH TEXT`; may be repeated"},
			&cli.StringSliceFlag{Name: "layer-message", KeepSpace: true, Usage: "give a layer a message of its own, as `PATH TEXT`; may be repeated"},
		},
		Action: withRepository(out, func(c *cli.Context, r *repository.Repository) error {
			if c.IsSet("message") && c.Args().Present() {
				return program.UsageError(c, "the message was given twice; a commit takes no paths, only what is staged")
			}
			committed, err := commit(c, out, r)
			if err != nil {
				return err
			}
			reportCommit(out, r, committed)
			if c.Bool("stats") {
				var bytes uint64
				for _, made := range append(committed.Earlier, committed) {
					commitChanges(made).listAll(out, r)
					bytes += bytesCommitted(made)
				}
				out.Result("Stored %s of content in %s.", terminal.Size(int64(bytes)), out.Elapsed())
			}
			return nil
		}),
	}
}

func commitOptions(c *cli.Context, r *repository.Repository) (options repository.CommitOptions, err error) {
	options = repository.CommitOptions{Force: c.Bool("force"), Messages: map[repository.MountName]string{}}
	for _, kind := range []string{"link", "layer"} {
		name := repository.MountName{IsLayer: kind == "layer"}
		for pair := range slices.Chunk(c.StringSlice(kind+"-message"), 2) {
			if name.Path, err = mountPath(r, pair[0]); err != nil {
				return options, err
			} else if strings.TrimSpace(pair[1]) == "" {
				return options, program.UsageError(c, "the message for %s is empty", pair[0])
			}
			options.Messages[name] = pair[1]
		}
		if !c.IsSet(kind) {
			continue
		} else if options.Only != nil {
			return options, program.UsageError(c, "--link and --layer exclude each other")
		}
		if name.Path, err = mountPath(r, c.String(kind)); err != nil {
			return options, err
		}
		options.Only = &name
	}
	return options, nil
}

// commit asks for a message only once nothing else stands in the way.
func commit(c *cli.Context, out *program.Output, r *repository.Repository) (*repository.Committed, error) {
	options, err := commitOptions(c, r)
	if err != nil {
		return nil, err
	}
	if given := append(c.StringSlice("message"), c.Args().Slice()...); len(given) > 0 {
		return r.Commit(c.Context, strings.Join(given, "\n\n"), options)
	}
	status, err := r.Status(c.Context, repository.StatusOptions{NoScan: true, NoRemote: true})
	if err != nil {
		return nil, err
	}
	var draft string
	if pending := status.Pending; pending != nil && pending.Unresolved == 0 && out.Interactive() {
		draft = pending.Message
	} else if committed, err := r.Commit(c.Context, "", options); !errors.Is(err, repository.ErrNoMessage) {
		return committed, err
	}
	notes := []string{"", "On branch " + status.BranchName + ", to be committed:"}
	for _, f := range status.Files {
		if f.Merged || slices.Contains(f.Stages, status.Stage) {
			notes = append(notes, statusChange(f).line(r).String())
		}
	}
	message, err := out.EditMessage(c.Context, draft, notes...)
	if err != nil {
		return nil, err
	}
	return r.Commit(c.Context, message, options)
}

func commitChanges(committed *repository.Committed) (all pathChanges) {
	for _, c := range committed.Changes {
		change := pathChange{action: c.Action, path: c.Path, isDir: c.New.IsDirectory() || !c.New.Exists() && c.Old.IsDirectory()}
		if change.isLink = c.New.Type == revision.Link || !c.New.Exists() && c.Old.Type == revision.Link; c.Action == revision.Moved {
			change.from = c.From
		}
		all = append(all, change)
	}
	return all
}

func bytesCommitted(committed *repository.Committed) (bytes uint64) {
	for _, c := range committed.Changes {
		if c.New.Type == revision.File && (!c.Old.Exists() || c.ContentChanged()) {
			bytes += c.New.Size
		}
	}
	return bytes
}

// reportCommit prints a new revision of the current branch, after those in mounts.
func reportCommit(out *program.Output, r *repository.Repository, committed *repository.Committed) {
	for _, earlier := range committed.Earlier {
		reportCommit(out, r, earlier)
	}
	t, bytes := commitChanges(committed).tally(), bytesCommitted(committed)
	files, dirs := sum(t.files)-t.files[revision.Deleted], sum(t.dirs)-t.dirs[revision.Deleted]
	count := fields{"count": fields{
		"directoryCount": dirs, "directoryTotal": dirs, "fileCount": files, "fileTotal": files, "directoryDeleteCount": t.dirs[revision.Deleted],
		"fileModifyCount": files, "fileDeleteCount": t.files[revision.Deleted], "bytesTransferred": bytes, "bytesTotal": bytes, "discoveryComplete": true,
	}}
	out.Event("revisionCommitBegin", fields{"unused": 0})
	out.Event("revisionCommitProgress", count)
	out.Event("revisionCommitEnd", count)
	out.Event("revisionCommitRevision", fields{
		"repository": committed.Repository, "branch": committed.Branch, "revision": committed.Signature, "revisionNumber": committed.Number,
		"parent": committed.Parents[0], "parentOther": committed.Parents[1],
	})
	described, _ := committed.Metadata(context.Background()) // It has just been written.
	reportMetadata(out, described)
	out.Summary("%s %s on %s%s, with %s.", done(out, "Committed", "commit"), place(committed.Revision), committed.BranchName, inMount(r, committed.Mount), t)
}
