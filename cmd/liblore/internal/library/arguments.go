package library

import (
	"fmt"
	"math"
	"slices"
	"unsafe"

	"github.com/lorebridge/lorebridge/core/storage"
)

// maxStructSize tells a struct of a later version from one whose size was never set.
const maxStructSize = 4096

// Array returns count values of the caller's memory, without copying them.
func Array[T any](start unsafe.Pointer, count uint64) ([]T, error) {
	if size := uint64(unsafe.Sizeof(*new(T))); count > 0 && start == nil || count > math.MaxInt/size {
		return nil, badArguments("there cannot be %d items at %#x", count, uintptr(start))
	}
	return unsafe.Slice((*T)(start), count), nil
}

// Sized reads a struct that starts with its size as a uint32, or for nil returns zero. With an
// error about a later version's fields, it returns the others too.
//
// Today's structs are the first of their kinds, so none may be shorter. Once one has grown,
// this must take its earlier sizes too.
func Sized[T any](start unsafe.Pointer) (value T, err error) {
	if start == nil {
		return value, nil
	}
	known, size := uint32(unsafe.Sizeof(value)), *(*uint32)(start)
	if size < known || size > maxStructSize || uintptr(size)%unsafe.Alignof(value) != 0 {
		return value, badArguments("a struct gives its size as %d; set that field to its sizeof", size)
	}
	if slices.ContainsFunc(unsafe.Slice((*byte)(start), size)[known:], func(b byte) bool { return b != 0 }) {
		err = fmt.Errorf("%w: a struct has a field set that this library does not know; upgrade Lorebridge", storage.ErrUnsupported)
	}
	return *(*T)(start), err
}

// SizedArray converts structs that Sized reads, and that lie as far apart as their sizes say.
func SizedArray[T, U any](start unsafe.Pointer, count uint64, convert func(T) U) ([]U, error) {
	if _, err := Array[T](start, count); err != nil {
		return nil, err
	}
	var converted []U
	for i := range count {
		at := unsafe.Add(start, i*uint64(*(*uint32)(start)))
		if *(*uint32)(at) != *(*uint32)(start) {
			return nil, badArguments("item %d gives another size than the first; set that field of each to its sizeof", i)
		}
		value, err := Sized[T](at)
		if err != nil {
			return nil, err
		}
		converted = append(converted, convert(value))
	}
	return converted, nil
}

// Into does some work only if there is somewhere to put its result.
func Into[T any](result *T, work func() (T, error)) error {
	if result == nil {
		return badArguments("the pointer for the result is NULL")
	}
	value, err := work()
	if err == nil {
		*result = value
	}
	return err
}
