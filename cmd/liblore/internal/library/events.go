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

// The events, as lore.h describes them.
type (
	Failure  terminal.Failure
	Warning  string
	Progress progress.Event
	// Data is valid only while it is delivered.
	Data struct {
		Index int
		Bytes []byte
	}
	Item struct {
		Index, Code   int
		Message       string
		Address       storage.Address
		Length        int64
		Local, Remote blobstore.Extent
	}
	Key    struct{ Name, Value storage.Hash }
	Status struct {
		Branch, Pending                   string
		Revision                          storage.Hash
		Ahead, Behind                     int
		Published, RemoteSeen, Incomplete bool
	}
	File struct {
		Path, From                  string
		Action                      revision.Action
		Size                        uint64
		IsDir, IsStaged, InConflict bool
	}
	Revision struct {
		Signature       storage.Hash
		Parents         [2]storage.Hash
		Number          uint64
		Time            time.Time
		Author, Message string
	}
	Branch struct {
		remote.Branch
		IsCurrent, IsRemote bool
	}
	Ref struct{ Name, ID, Status, Reason string }
)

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
