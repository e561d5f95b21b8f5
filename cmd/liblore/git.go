package main

// #include "glue.h"
import "C"

import "github.com/lorebridge/lorebridge/cmd/liblore/internal/library"

//export lore_git_import
func lore_git_import(call *C.c_call, source, destination *C.c_char, refs *C.c_string, count C.size_t, flags C.uint32_t) C.lore_code {
	return withStrings(call, refs, count, func(j *library.Job, refs []string) error {
		return j.Import(text(source), text(destination), refs, library.Flags(flags))
	})
}

//export lore_git_export
func lore_git_export(call *C.c_call, source, destination *C.c_char, refs *C.c_string, count C.size_t, flags C.uint32_t) C.lore_code {
	return withStrings(call, refs, count, func(j *library.Job, refs []string) error {
		return j.Export(text(source), text(destination), refs, library.Flags(flags))
	})
}
