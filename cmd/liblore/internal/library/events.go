package library

import (
	"context"
	"time"

	"github.com/lorebridge/lorebridge/cmd/internal/terminal"
	"github.com/lorebridge/lorebridge/core/blobstore"
	"github.com/lorebridge/lorebridge/core/progress"
	"github.com/lorebridge/lorebridge/core/remote"
	"github.com/lorebridge/lorebridge/core/revision"
	"github.com/lorebridge/lorebridge/core/storage"
)

// Event is one of the types below.
type Event any

// Failure is lore_error_event.
type Failure terminal.Failure

// Warning is lore_warning_event.
type Warning string

// Progress is lore_progress_event.
type Progress progress.Event

// Data is lore_data_event. Its bytes are valid only while it is delivered.
type Data struct {
	Index int
	Bytes []byte
}

// Item is lore_item_event.
type Item struct {
	Index, Code   int
	Message       string
	Address       storage.Address
	Length        int64
	Local, Remote blobstore.Extent
}

// Key is lore_key_event.
type Key struct{ Name, Value storage.Hash }

// Status is lore_status_event.
type Status struct {
	Branch, Pending                   string
	Revision                          storage.Hash
	Ahead, Behind                     int
	Published, RemoteSeen, Incomplete bool
}

// File is lore_file_event.
type File struct {
	Path, From                  string
	Action                      revision.Action
	Size                        uint64
	IsDir, IsStaged, InConflict bool
}

// Revision is lore_revision_event.
type Revision struct {
	Signature       storage.Hash
	Parents         [2]storage.Hash
	Number          uint64
	Time            time.Time
	Author, Message string
}

// Branch is lore_branch_event.
type Branch struct {
	remote.Branch
	IsCurrent, IsRemote bool
}

// Ref is lore_ref_event.
type Ref struct{ Name, ID, Status, Reason string }

// dataWriter sends what is written to it as the Data of an item.
type dataWriter struct {
	*Job
	index int
}

func (w dataWriter) Write(p []byte) (int, error) {
	if w.ctx.Err() != nil {
		return 0, context.Cause(w.ctx)
	} else if len(p) > 0 {
		w.events.send(Data{w.index, p})
	}
	return len(p), nil
}

func (j *Job) warn(message string) { j.events.post(Warning(message)) }
