package library

import (
	"cmp"

	"github.com/lorebridge/lorebridge/bridge"
	"github.com/lorebridge/lorebridge/core/repository"
	"github.com/lorebridge/lorebridge/core/storage"
)

var errNoPath = badArguments(`no path was given; give "." for the whole working tree`)

// Status is lore_status.
func (j *Job) Status(tree Handle, paths []string, flags Flags) error {
	return j.atPaths(tree, paths, flags, Local|Remote, func(r *repository.Repository, paths []string) error {
		s, err := r.Status(j.ctx, repository.StatusOptions{Paths: paths, NoRemote: flags.has(Local), NeedRemote: flags.has(Remote)})
		if err != nil {
			return err
		}
		status := Status{
			Branch: s.BranchName, Revision: s.Current.Signature, Ahead: s.Ahead, Behind: s.Behind,
			Published: s.Published, RemoteSeen: s.RemoteSeen, Incomplete: s.Incomplete,
		}
		if s.Pending != nil {
			status.Pending = string(s.Pending.Kind)
		}
		j.events.send(status)
		j.sendStatuses(s.Files)
		return nil
	})
}

// Stage is lore_stage.
func (j *Job) Stage(tree Handle, paths []string, flags Flags) error {
	if len(paths) == 0 {
		return errNoPath
	}
	return j.atPaths(tree, paths, flags, Force|DryRun, func(r *repository.Repository, paths []string) error {
		files, err := r.Stage(j.ctx, paths, repository.StageOptions{Force: flags.has(Force)})
		if err == nil {
			j.sendStatuses(files)
		}
		return err
	})
}

// Unstage is lore_unstage.
func (j *Job) Unstage(tree Handle, paths []string, flags Flags) error {
	if len(paths) == 0 {
		return errNoPath
	}
	return j.atPaths(tree, paths, flags, DryRun, func(r *repository.Repository, paths []string) error {
		files, err := r.Unstage(j.ctx, paths)
		for i := range files {
			files[i].Stages = nil
		}
		if err == nil {
			j.sendStatuses(files)
		}
		return err
	})
}

// Commit is lore_commit.
func (j *Job) Commit(tree Handle, message string, flags Flags) error {
	return j.inTree(tree, flags, Force|DryRun, func(r *repository.Repository) error {
		committed, err := r.Commit(j.ctx, message, repository.CommitOptions{Force: flags.has(Force)})
		if err == nil {
			j.sendChanges(committed.Changes)
			j.sendRevisions(committed.Revision)
		}
		return err
	})
}

// Push is lore_push.
func (j *Job) Push(tree Handle, branch string, flags Flags) error {
	return j.inTree(tree, flags, Force|DryRun, func(r *repository.Repository) error {
		pushed, err := r.Push(j.ctx, repository.PushOptions{Branch: branch, Force: flags.has(Force)})
		if err == nil {
			j.sendRevisions(pushed.Revisions...)
		}
		return err
	})
}

// Sync is lore_sync.
func (j *Job) Sync(tree Handle, revision string, flags Flags) error {
	return j.inTree(tree, flags, Force|DryRun|Local|Remote, func(r *repository.Repository) error {
		synced, err := r.Sync(j.ctx, repository.SyncOptions{Revision: revision, Force: flags.has(Force), Local: flags.has(Local), NeedRemote: flags.has(Remote)})
		if err == nil {
			j.sendSynced(synced)
		}
		return err
	})
}

// History is lore_history.
func (j *Job) History(tree Handle, revision string, limit uint64, flags Flags) error {
	return j.inTree(tree, flags, BothParents, func(r *repository.Repository) error {
		_, entries, err := r.History(j.ctx, repository.HistoryOptions{
			Start: repository.Start{Revision: revision}, BothParents: flags.has(BothParents),
			StandsFor: func(record repository.Record) []storage.Hash {
				return bridge.StandsFor(record.Revision, record.Metadata)
			},
		})
		if err != nil {
			return err
		}
		for entry, err := range entries {
			if err = cmp.Or(err, j.ctx.Err()); err != nil {
				return err
			}
			j.sendRecord(entry.Record)
			if limit--; limit == 0 { // From 0 it never gets there.
				break
			}
		}
		return nil
	})
}

// ReadFile is lore_file_read.
func (j *Job) ReadFile(tree Handle, path, revision string, flags Flags) error {
	return j.atPaths(tree, []string{path}, flags, 0, func(r *repository.Repository, paths []string) error {
		version, err := r.FindFile(j.ctx, revision, paths[0])
		if err != nil {
			return err
		}
		return r.WriteContent(j.ctx, dataWriter{Job: j}, version)
	})
}
