package main

// #include "glue.h"
import "C"

import "github.com/lorebridge/lorebridge/cmd/liblore/internal/library"

//export lore_tree_create
func lore_tree_create(call *C.c_call, directory, remote *C.c_char, options *C.c_options, tree *C.lore_handle) C.lore_code {
	return opening(call, options, tree, func(j *library.Job, options library.Options) (library.Handle, error) {
		return j.CreateTree(text(directory), text(remote), options)
	})
}

//export lore_tree_open
func lore_tree_open(call *C.c_call, directory *C.c_char, options *C.c_options, tree *C.lore_handle) C.lore_code {
	return opening(call, options, tree, func(j *library.Job, options library.Options) (library.Handle, error) {
		return j.OpenTree(text(directory), options)
	})
}

//export lore_tree_clone
func lore_tree_clone(call *C.c_call, remote, directory, branch, view *C.c_char, options *C.c_options, tree *C.lore_handle) C.lore_code {
	return opening(call, options, tree, func(j *library.Job, options library.Options) (library.Handle, error) {
		return j.CloneTree(text(remote), text(directory), text(branch), text(view), options)
	})
}

//export lore_status
func lore_status(call *C.c_call, tree C.lore_handle, paths *C.c_string, count C.size_t, flags C.uint32_t) C.lore_code {
	return withStrings(call, paths, count, func(j *library.Job, paths []string) error {
		return j.Status(library.Handle(tree), paths, library.Flags(flags))
	})
}

//export lore_stage
func lore_stage(call *C.c_call, tree C.lore_handle, paths *C.c_string, count C.size_t, flags C.uint32_t) C.lore_code {
	return withStrings(call, paths, count, func(j *library.Job, paths []string) error {
		return j.Stage(library.Handle(tree), paths, library.Flags(flags))
	})
}

//export lore_unstage
func lore_unstage(call *C.c_call, tree C.lore_handle, paths *C.c_string, count C.size_t, flags C.uint32_t) C.lore_code {
	return withStrings(call, paths, count, func(j *library.Job, paths []string) error {
		return j.Unstage(library.Handle(tree), paths, library.Flags(flags))
	})
}

//export lore_commit
func lore_commit(call *C.c_call, tree C.lore_handle, message *C.c_char, flags C.uint32_t) C.lore_code {
	return run(call, func(j *library.Job) error { return j.Commit(library.Handle(tree), text(message), library.Flags(flags)) })
}

//export lore_push
func lore_push(call *C.c_call, tree C.lore_handle, branch *C.c_char, flags C.uint32_t) C.lore_code {
	return run(call, func(j *library.Job) error { return j.Push(library.Handle(tree), text(branch), library.Flags(flags)) })
}

//export lore_sync
func lore_sync(call *C.c_call, tree C.lore_handle, revision *C.c_char, flags C.uint32_t) C.lore_code {
	return run(call, func(j *library.Job) error { return j.Sync(library.Handle(tree), text(revision), library.Flags(flags)) })
}

//export lore_branch_list
func lore_branch_list(call *C.c_call, tree C.lore_handle, flags C.uint32_t) C.lore_code {
	return run(call, func(j *library.Job) error { return j.ListBranches(library.Handle(tree), library.Flags(flags)) })
}

//export lore_branch_create
func lore_branch_create(call *C.c_call, tree C.lore_handle, name *C.c_char, flags C.uint32_t) C.lore_code {
	return run(call, func(j *library.Job) error {
		return j.CreateBranch(library.Handle(tree), text(name), library.Flags(flags))
	})
}

//export lore_branch_switch
func lore_branch_switch(call *C.c_call, tree C.lore_handle, name *C.c_char, flags C.uint32_t) C.lore_code {
	return run(call, func(j *library.Job) error { return j.Switch(library.Handle(tree), text(name), library.Flags(flags)) })
}

//export lore_merge
func lore_merge(call *C.c_call, tree C.lore_handle, source, message *C.c_char, flags C.uint32_t) C.lore_code {
	return run(call, func(j *library.Job) error {
		return j.Merge(library.Handle(tree), text(source), text(message), library.Flags(flags))
	})
}

//export lore_merge_resolve
func lore_merge_resolve(call *C.c_call, tree C.lore_handle, paths *C.c_string, count C.size_t, flags C.uint32_t) C.lore_code {
	return withStrings(call, paths, count, func(j *library.Job, paths []string) error {
		return j.Resolve(library.Handle(tree), paths, library.Flags(flags))
	})
}

//export lore_merge_abort
func lore_merge_abort(call *C.c_call, tree C.lore_handle, flags C.uint32_t) C.lore_code {
	return run(call, func(j *library.Job) error { return j.Abort(library.Handle(tree), library.Flags(flags)) })
}

//export lore_history
func lore_history(call *C.c_call, tree C.lore_handle, revision *C.c_char, limit C.uint64_t, flags C.uint32_t) C.lore_code {
	return run(call, func(j *library.Job) error {
		return j.History(library.Handle(tree), text(revision), uint64(limit), library.Flags(flags))
	})
}

//export lore_file_read
func lore_file_read(call *C.c_call, tree C.lore_handle, path, revision *C.c_char, flags C.uint32_t) C.lore_code {
	return run(call, func(j *library.Job) error {
		return j.ReadFile(library.Handle(tree), text(path), text(revision), library.Flags(flags))
	})
}
