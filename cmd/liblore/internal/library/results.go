package library

import (
	"context"

	"github.com/lorebridge/lorebridge/core/diff"
	"github.com/lorebridge/lorebridge/core/repository"
	"github.com/lorebridge/lorebridge/core/revision"
)

func (j *Job) sendStatuses(files []repository.FileStatus) {
	for _, f := range files {
		j.events.send(File{
			Path: f.Path, From: f.From, Action: f.Action, Size: f.Size, IsDir: f.IsDir, IsStaged: f.IsStaged(),
			InConflict: f.Conflict != nil && f.Conflict.Resolution == repository.Unresolved,
		})
	}
}

func (j *Job) sendChanges(changes []diff.Change) {
	for _, c := range changes {
		file := File{Path: c.Path, Action: c.Action, IsDir: c.Old.IsDirectory() || c.New.IsDirectory()}
		if c.Action == revision.Moved {
			file.From = c.From
		}
		if !file.IsDir {
			file.Size = c.New.Size
		}
		j.events.send(file)
	}
}

// sendUpdates sends one event for each path. A conflict may have left the disk as it was.
func (j *Job) sendUpdates(files []repository.FileUpdate, conflicts []repository.Conflict) {
	unresolved, sent := map[string]bool{}, map[string]bool{}
	for _, c := range conflicts {
		unresolved[c.Path] = c.Resolution == repository.Unresolved
	}
	for _, f := range files {
		sent[f.Path] = true
		j.events.send(File{Path: f.Path, Action: f.Action, Size: f.Size, IsDir: f.IsDir, InConflict: unresolved[f.Path]})
	}
	for _, c := range conflicts {
		if !sent[c.Path] {
			j.events.send(File{Path: c.Path, Action: revision.Modified, InConflict: unresolved[c.Path]})
		}
	}
}

func (j *Job) sendSynced(s *repository.Synced) {
	if s.Merge != nil {
		j.sendUpdates(s.Merge.Files, s.Merge.Conflicts)
	} else {
		j.sendUpdates(s.Files, nil)
	}
	if !s.To.Signature.IsZero() {
		j.sendRevisions(s.To)
	}
}

// sendRevisions reports work that is done, so neither a cancellation nor a lost message fails it.
func (j *Job) sendRevisions(revisions ...*revision.Revision) {
	for _, state := range revisions {
		described, err := state.Metadata(context.WithoutCancel(j.ctx))
		if err != nil {
			j.warn("the message of revision " + state.Signature.String() + " cannot be read: " + err.Error())
		}
		j.sendRecord(repository.Record{Revision: state, Metadata: described})
	}
}

func (j *Job) sendRecord(r repository.Record) {
	j.events.send(Revision{Signature: r.Signature, Parents: r.Parents, Number: r.Number, Time: r.Time(), Author: r.Author(), Message: r.Message()})
}
