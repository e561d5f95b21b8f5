package main

// #include "glue.h"
import "C"

import (
	"runtime"
	"unsafe"

	"github.com/lorebridge/lorebridge/cmd/liblore/internal/library"
	"github.com/lorebridge/lorebridge/core/revision"
	"github.com/lorebridge/lorebridge/core/storage"
)

// loan lends Go's memory to C for the length of one callback.
type loan struct{ runtime.Pinner }

func (l *loan) bytes(data []byte) unsafe.Pointer {
	l.Pin(unsafe.SliceData(data))
	return unsafe.Pointer(unsafe.SliceData(data))
}

func (l *loan) text(s string) *C.char { return (*C.char)(l.bytes(append([]byte(s), 0))) }

func cHash(hash storage.Hash) C.lore_hash { return *(*C.lore_hash)(unsafe.Pointer(&hash)) }

func cID(id storage.ID) C.lore_id { return *(*C.lore_id)(unsafe.Pointer(&id)) }

// send calls the callback, and reports whether to go on.
func send(call C.lore_call, event library.Event) bool {
	var l loan
	defer l.Unpin()
	switch e := event.(type) {
	case library.Failure:
		return invoke(call, C.LORE_EVENT_ERROR, C.lore_error_event{code: C.lore_code(e.Code), message: l.text(e.Message), hint: l.text(e.Hint)})
	case library.Warning:
		return invoke(call, C.LORE_EVENT_WARNING, C.lore_warning_event{message: l.text(string(e))})
	case library.Progress:
		return invoke(call, C.LORE_EVENT_PROGRESS, C.lore_progress_event{
			done: C.uint64_t(e.Done), total: C.uint64_t(e.Total), bytes: C.uint64_t(e.Bytes), phase: l.text(e.Phase),
		})
	case library.Data:
		return invoke(call, C.LORE_EVENT_DATA, C.lore_data_event{index: C.uint64_t(e.Index), length: C.uint64_t(len(e.Bytes)), bytes: (*C.uint8_t)(l.bytes(e.Bytes))})
	case library.Item:
		return invoke(call, C.LORE_EVENT_ITEM, C.lore_item_event{
			code: C.lore_code(e.Code), index: C.uint64_t(e.Index), length: C.uint64_t(e.Length),
			address: C.lore_address{hash: cHash(e.Address.Hash), context: cID(e.Address.Context)},
			local:   C.uint32_t(e.Local), remote: C.uint32_t(e.Remote), message: l.text(e.Message),
		})
	case library.Key:
		return invoke(call, C.LORE_EVENT_KEY, C.lore_key_event{name: cHash(e.Name), value: cHash(e.Value)})
	case library.Status:
		return invoke(call, C.LORE_EVENT_STATUS, C.lore_status_event{
			flags:    when(e.Published, C.LORE_STATUS_PUBLISHED) | when(e.RemoteSeen, C.LORE_STATUS_REMOTE_SEEN) | when(e.Incomplete, C.LORE_STATUS_INCOMPLETE),
			revision: cHash(e.Revision), ahead: C.uint64_t(e.Ahead), behind: C.uint64_t(e.Behind), branch: l.text(e.Branch), pending: l.text(e.Pending),
		})
	case library.File:
		return invoke(call, C.LORE_EVENT_FILE, C.lore_file_event{
			flags:  when(e.IsDir, C.LORE_FILE_DIRECTORY) | when(e.IsStaged, C.LORE_FILE_STAGED) | when(e.InConflict, C.LORE_FILE_CONFLICT),
			action: actions[e.Action], length: C.uint64_t(e.Size), path: l.text(e.Path), from: l.text(e.From),
		})
	case library.Revision:
		return invoke(call, C.LORE_EVENT_REVISION, C.lore_revision_event{
			signature: cHash(e.Signature), parents: [2]C.lore_hash{cHash(e.Parents[0]), cHash(e.Parents[1])},
			number: C.uint64_t(e.Number), time: C.int64_t(e.Time.UnixMilli()), author: l.text(e.Author), message: l.text(e.Message),
		})
	case library.Branch:
		return invoke(call, C.LORE_EVENT_BRANCH, C.lore_branch_event{
			flags: when(e.IsCurrent, C.LORE_BRANCH_CURRENT) | when(e.IsRemote, C.LORE_BRANCH_REMOTE) |
				when(e.Archived, C.LORE_BRANCH_ARCHIVED) | when(e.Protected(), C.LORE_BRANCH_PROTECTED),
			id: cID(e.ID), tip: cHash(e.Tip), name: l.text(e.Name()),
		})
	case library.Ref:
		return invoke(call, C.LORE_EVENT_REF, C.lore_ref_event{name: l.text(e.Name), id: l.text(e.ID), status: l.text(e.Status), reason: l.text(e.Reason)})
	}
	panic("an event has no form in C")
}

var actions = map[revision.Action]C.uint64_t{
	revision.Added: C.LORE_ADDED, revision.Modified: C.LORE_MODIFIED, revision.Deleted: C.LORE_DELETED, revision.Moved: C.LORE_MOVED, revision.Copied: C.LORE_COPIED,
}

func when(isSet bool, flag C.uint32_t) C.uint32_t {
	if isSet {
		return flag
	}
	return 0
}

// invoke fills in the size with which every event starts.
func invoke[T any](call C.lore_call, kind C.uint32_t, event T) bool {
	*(*uint32)(unsafe.Pointer(&event)) = uint32(unsafe.Sizeof(event))
	return C.invoke(call, kind, unsafe.Pointer(&event)) == 0
}
