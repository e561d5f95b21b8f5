// Liblore is the C library that lore.h describes; "make liblore" builds it. This package only
// converts between C's types and those of package library, which does the work.
package main

// #include "glue.h"
import "C"

import (
	"unsafe"

	"github.com/lorebridge/lorebridge/cmd/liblore/internal/library"
)

func main() {}

// run does the work of a function that takes a lore_call.
func run(given *C.c_call, work func(*library.Job) error) C.lore_code {
	call, err := library.Sized[C.lore_call](unsafe.Pointer(given))
	var deliver func(library.Event) bool
	if call.callback != nil {
		deliver = func(event library.Event) bool { return send(call, event) }
	}
	if err == nil {
		err = library.Flags(call.flags).Allow(0)
	}
	if err != nil {
		work = func(*library.Job) error { return err }
	}
	return C.lore_code(library.Run(library.Handle(call.canceller), deliver, work))
}

// opening is run for a function that takes options and makes a handle.
func opening(call *C.c_call, given *C.c_options, result *C.lore_handle, open func(*library.Job, library.Options) (library.Handle, error)) C.lore_code {
	if result != nil {
		*result = 0
	}
	return run(call, func(j *library.Job) error {
		options, err := library.Sized[C.lore_options](unsafe.Pointer(given))
		if err != nil {
			return err
		}
		return library.Into((*library.Handle)(result), func() (library.Handle, error) {
			return open(j, library.Options{
				Flags: library.Flags(options.flags), Identity: C.GoString(options.identity), Token: C.GoString(options.token), AuthorityFile: C.GoString(options.ca_file),
			})
		})
	})
}

// withStrings is run for a function that takes an array of strings.
func withStrings(call *C.c_call, array *C.c_string, count C.size_t, work func(*library.Job, []string) error) C.lore_code {
	return run(call, func(j *library.Job) error {
		pointers, err := library.Array[*C.char](unsafe.Pointer(array), uint64(count))
		if err != nil {
			return err
		}
		texts := make([]string, len(pointers))
		for i, pointer := range pointers {
			texts[i] = C.GoString(pointer)
		}
		return work(j, texts)
	})
}

func text(s *C.c_char) string { return C.GoString((*C.char)(s)) }

//export lore_api_version
func lore_api_version() C.uint32_t { return C.LORE_API_VERSION }

//export lore_close
func lore_close(handle C.lore_handle) C.lore_code {
	return run(nil, func(*library.Job) error { return library.Close(library.Handle(handle)) })
}

//export lore_canceller_new
func lore_canceller_new(canceller *C.lore_handle) C.lore_code {
	return opening(nil, nil, canceller, func(*library.Job, library.Options) (library.Handle, error) { return library.NewCanceller(), nil })
}

//export lore_cancel
func lore_cancel(canceller C.lore_handle) C.lore_code {
	return run(nil, func(*library.Job) error { return library.Cancel(library.Handle(canceller)) })
}
