package library

import "github.com/lorebridge/lorebridge/core/repository"

// ListBranches is lore_branch_list.
func (j *Job) ListBranches(tree Handle, flags Flags) error {
	return j.inTree(tree, flags, Local|Remote, func(r *repository.Repository) error {
		list, err := r.Branches(j.ctx, repository.BranchQuery{Local: flags.has(Local), NeedRemote: flags.has(Remote)})
		if err != nil {
			return err
		} else if flags.has(Remote) {
			list.Local = nil
		}
		for _, b := range list.Local {
			j.events.send(Branch{Branch: b, IsCurrent: b.ID == list.Current})
		}
		for _, b := range list.Remote {
			j.events.send(Branch{Branch: b, IsRemote: true})
		}
		return nil
	})
}

// CreateBranch is lore_branch_create.
func (j *Job) CreateBranch(tree Handle, name string, flags Flags) error {
	return j.inTree(tree, flags, DryRun, func(r *repository.Repository) error {
		created, err := r.CreateBranch(j.ctx, name, repository.BranchOptions{})
		if err == nil {
			j.events.send(Branch{Branch: created, IsCurrent: true})
		}
		return err
	})
}

// Switch is lore_branch_switch.
func (j *Job) Switch(tree Handle, name string, flags Flags) error {
	if err := required("branch", name); err != nil {
		return err
	}
	return j.inTree(tree, flags, Force|DryRun|Local, func(r *repository.Repository) error {
		synced, err := r.Switch(j.ctx, name, repository.SwitchOptions{Force: flags.has(Force), Local: flags.has(Local)})
		if err == nil {
			j.sendSynced(synced)
		}
		return err
	})
}

// Merge is lore_merge.
func (j *Job) Merge(tree Handle, source, message string, flags Flags) error {
	if err := required("branch to merge", source); err != nil {
		return err
	}
	options := repository.MergeOptions{Message: message, NoCommit: flags.has(NoCommit)}
	if flags.has(FastForward) {
		options.FastForward = repository.PreferFastForward
	}
	return j.inTree(tree, flags, NoCommit|FastForward|DryRun, func(r *repository.Repository) error {
		merged, err := r.Merge(j.ctx, source, options)
		if err != nil {
			return err
		}
		if j.sendUpdates(merged.Files, merged.Conflicts); merged.Committed != nil {
			j.sendRevisions(merged.Committed.Revision)
		}
		return nil
	})
}

// Resolve is lore_merge_resolve.
func (j *Job) Resolve(tree Handle, paths []string, flags Flags) error {
	how := map[Flags]repository.Resolution{0: repository.ResolvedOnDisk, Mine: repository.ResolvedMine, Theirs: repository.ResolvedTheirs}[flags&(Mine|Theirs)]
	return j.atPaths(tree, paths, flags, Mine|Theirs|DryRun, func(r *repository.Repository, paths []string) error {
		resolved, err := r.ResolveConflicts(j.ctx, paths, how)
		if err == nil {
			j.sendUpdates(nil, resolved)
		}
		return err
	})
}

// Abort is lore_merge_abort.
func (j *Job) Abort(tree Handle, flags Flags) error {
	return j.inTree(tree, flags, DryRun, func(r *repository.Repository) error {
		files, err := r.Abort(j.ctx)
		if err == nil {
			j.sendUpdates(files, nil)
		}
		return err
	})
}
