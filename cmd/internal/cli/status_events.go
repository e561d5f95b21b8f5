package cli

import (
	"github.com/lorebridge/lorebridge/cmd/internal/program"
	"github.com/lorebridge/lorebridge/core/repository"
	"github.com/lorebridge/lorebridge/core/revision"
	"github.com/lorebridge/lorebridge/core/storage"
)

func reportStatusEvents(out *program.Output, r *repository.Repository, s *repository.Status, options repository.StatusOptions) {
	if !out.Globals().JSON {
		return
	}
	var pending repository.Pending
	if s.Pending != nil {
		pending = *s.Pending
	}
	out.Event("repositoryStatusRevision", fields{
		"repository": r.ID(), "branch": s.Branch, "branchName": s.BranchName, "revision": s.Current.Signature, "revisionNumber": s.Current.Number,
		"revisionStaged": stagedRevision(r), "revisionMerged": pending.Incoming, "revisionMergedParentBranch": storage.Hash{},
		"revisionLocal": s.Local.Signature, "revisionLocalNumber": s.Local.Number,
		"revisionRemote": s.Remote.Signature, "revisionRemoteNumber": s.Remote.Number,
		"isLocalAhead": bit(s.Ahead > 0 || !s.Published && s.RemoteSeen), "isRemoteAhead": bit(s.Behind > 0),
		"remoteAvailable": bit(s.RemoteSeen), "remoteAuthorized": bit(s.RemoteSeen), "remoteBranchExist": bit(s.Published),
	})
	if options.Count {
		out.Event("repositoryStatusCount", fields{"directories": s.DirectoryCount, "files": s.FileCount})
	}
	for _, f := range s.Files {
		out.Event("repositoryStatusFile", statusFileEvent(f))
	}
	if !options.NoFiles && (!options.NoScan || options.CheckDirty) {
		t := statusChanges(s.Files).tally()
		count := func(action revision.Action) int { return t.files[action] + t.dirs[action] + t.links[action] }
		out.Event("repositoryStatusSummary", fields{
			"adds": count(revision.Added), "deletes": count(revision.Deleted), "modifies": count(revision.Modified),
			"moves": count(revision.Moved), "copies": count(revision.Copied), "hashChecks": s.FilesRead, "mtimeMatches": s.FilesRecalled,
		})
	}
}

// stagedRevision stands in for the revision in which Epic's client keeps what is staged.
func stagedRevision(r *repository.Repository) storage.Hash {
	if pending := r.Pending(); pending != nil {
		return pending.Result
	}
	return r.StageDigest()
}

func statusFileEvent(f repository.FileStatus) fields {
	resolved := func(how repository.Resolution) bool { return f.Conflict != nil && f.Conflict.Resolution == how }
	kind := "file"
	if f.IsLink {
		kind = "link"
	} else if f.IsDir {
		kind = "directory"
	}
	return fields{
		"path": f.Path, "fromPath": f.From, "size": f.Size, "action": actionWords[f.Action].event, "type": kind,
		"flagStaged": f.IsStaged(), "flagDirty": f.Dirty, "flagMerged": f.Merged, "flagConflict": f.Conflict != nil,
		"flagConflictUnresolved": resolved(repository.Unresolved), "flagConflictAutomerged": f.Combined,
		"flagConflictMine": resolved(repository.ResolvedMine), "flagConflictTheirs": resolved(repository.ResolvedTheirs),
		"stages": append([]string{}, f.Stages...),
	}
}
