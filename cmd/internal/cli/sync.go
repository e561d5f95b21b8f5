package cli

import (
	"github.com/urfave/cli/v2"

	"github.com/lorebridge/lorebridge/cmd/internal/program"
	"github.com/lorebridge/lorebridge/core/repository"
	"github.com/lorebridge/lorebridge/core/revision"
)

func syncCommand(out *program.Output) *cli.Command {
	return &cli.Command{
		Name: "sync", Aliases: []string{"synchronize", "pull"}, Usage: "fetch the branch and update the files", ArgsUsage: "[REVISION]",
		Description: "If both sides have new revisions, they are merged. Uncommitted edits stay; if one is\n" +
			"in the way, nothing changes.\n\n" + program.Examples("lore sync", "lore sync @12", "lore sync --view code.view"),
		Flags: append([]cli.Flag{
			&cli.BoolFlag{Name: "reset", Usage: "discard all edits to tracked files, and what is staged"},
			&cli.BoolFlag{Name: "forward-changes", Usage: "keep the edits that are in the way, and update the rest"},
			&cli.BoolFlag{Name: "force", Usage: "overwrite the edits that are in the way, and give up revisions that are not pushed"},
		}, viewFlags()...),
		Action: withRepository(out, func(c *cli.Context, r *repository.Repository) (err error) {
			options := repository.SyncOptions{
				Revision: c.Args().First(), Reset: c.Bool("reset"), Force: c.Bool("force"), KeepLocal: c.Bool("forward-changes"),
				Local: c.Bool("local"), NeedRemote: c.Bool("remote"),
			}
			if options.KeepLocal && (options.Reset || options.Force) {
				return program.UsageError(c, "--forward-changes keeps the edits that --reset and --force discard; choose one")
			}
			if options.View, err = readView(c); err != nil {
				return err
			}
			if options.Select, err = readSelection(c, func(name string) (string, error) { return treePath(r, name) }); err != nil {
				return err
			}
			synced, err := r.Sync(c.Context, options)
			if err == nil {
				reportSync(out, r, synced)
			}
			return err
		}),
	}
}

// reportSync prints how the working tree came to another revision.
func reportSync(out *program.Output, r *repository.Repository, s *repository.Synced) {
	reportSyncTarget(out, r, s)
	switch {
	case s.Merge != nil:
		out.Summary("Both %s and the remote have new revisions, so they are merged.", s.BranchName)
		reportMerge(out, r, s.Merge)
	case s.From == s.To.Signature && len(s.Files) == 0:
		out.Summary("%s is up to date, at %s.", s.BranchName, place(s.To))
	default:
		reportFiles(out, r, s.Files, nil)
		out.Summary("%s %s to %s, with %s.", done(out, "Synced", "sync"), s.BranchName, place(s.To), diskChanges(s.Files).tally())
	}
	for _, merged := range s.LayerMerges {
		out.Summary("Both a layer and its remote have new revisions, so they are merged.")
		reportMerge(out, r, merged)
	}
	reportSyncRevision(out, s)
}

func reportSyncTarget(out *program.Output, r *repository.Repository, s *repository.Synced) {
	out.Event("revisionSyncTarget", fields{
		"remote": r.Config().Remote, "repository": r.ID(), "branch": s.Branch, "branchName": s.BranchName,
		"sourceRevision": s.From, "sourceRevisionNumber": s.FromNumber, "targetRevision": s.To.Signature, "targetRevisionNumber": s.To.Number,
		"isLatest": bit(s.To.Signature == s.LocalTip), "local": bit(s.To.Signature != s.RemoteTip),
	})
}

func reportSyncRevision(out *program.Output, s *repository.Synced) {
	out.Event("revisionSyncRevision", fields{
		"branch": s.Branch, "revision": s.To.Signature, "revisionNumber": s.To.Number,
		"flagMerge": s.Merge != nil, "flagConflict": s.Merge != nil && len(s.Merge.Conflicts) > 0,
	})
}

// reportFiles prints what was done on disk, for a merge unless that is nil, and returns its counts.
func reportFiles(out *program.Output, r *repository.Repository, files []repository.FileUpdate, merged *repository.Merged) fields {
	for _, f := range files {
		out.Event("revisionSyncFile", fields{"path": f.Path, "size": f.Size, "action": actionWords[f.Action].event, "flagFile": bit(!f.IsDir)})
	}
	t, bytes, combined, conflicts := diskChanges(files).tally(), bytesWritten(files), 0, 0
	if merged != nil {
		conflicted := map[string]bool{}
		for _, conflict := range merged.Conflicts {
			conflicted[conflict.Path] = true
		}
		for _, change := range merged.Changes {
			combined += bit(change.Merged && !conflicted[change.Path])
		}
		conflicts = len(merged.Conflicts)
	}
	deleted := t.files[revision.Deleted]
	stats := fields{
		"fileUpdate": sum(t.files) - deleted, "fileUpdateTotal": sum(t.files) - deleted, "fileDelete": deleted, "fileDeleteTotal": deleted,
		"fileAutomerge": combined, "fileConflict": conflicts, "bytesUpdate": bytes, "bytesUpdateTotal": bytes, "discoveryComplete": true,
	}
	out.Event("revisionSyncProgress", stats)
	diskChanges(files).list(out, r)
	return stats
}

func bytesWritten(files []repository.FileUpdate) (bytes uint64) {
	for _, f := range files {
		bytes += f.Size
	}
	return bytes
}
