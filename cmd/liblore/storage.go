package main

// #include "glue.h"
import "C"

import (
	"unsafe"

	"github.com/lorebridge/lorebridge/cmd/liblore/internal/library"
	"github.com/lorebridge/lorebridge/core/storage"
)

func goHash(hash *C.lore_hash) *storage.Hash {
	return (*storage.Hash)(unsafe.Pointer(hash))
}

// withAddresses is run for a function that takes an array of addresses.
func withAddresses(call *C.c_call, array *C.c_address, count C.size_t, work func(*library.Job, []storage.Address) error) C.lore_code {
	return run(call, func(j *library.Job) error {
		addresses, err := library.Array[storage.Address](unsafe.Pointer(array), uint64(count))
		if err != nil {
			return err
		}
		return work(j, addresses)
	})
}

//export lore_store_open
func lore_store_open(call *C.c_call, directory, remote, chunking *C.c_char, options *C.c_options, store *C.lore_handle) C.lore_code {
	return opening(call, options, store, func(j *library.Job, options library.Options) (library.Handle, error) {
		return j.OpenStore(text(directory), text(remote), text(chunking), options)
	})
}

//export lore_partition_open
func lore_partition_open(call *C.c_call, store C.lore_handle, name *C.c_char, partition *C.lore_handle) C.lore_code {
	return opening(call, nil, partition, func(j *library.Job, _ library.Options) (library.Handle, error) {
		return j.OpenPartition(library.Handle(store), text(name))
	})
}

//export lore_put
func lore_put(call *C.c_call, partition C.lore_handle, items *C.c_put_item, count C.size_t, flags C.uint32_t) C.lore_code {
	return run(call, func(j *library.Job) error {
		puts, err := library.SizedArray(unsafe.Pointer(items), uint64(count), func(item C.lore_put_item) library.PutItem {
			return library.PutItem{
				Flags: library.Flags(item.flags), Context: *(*storage.ID)(unsafe.Pointer(&item.context)),
				Bytes: item.bytes, Length: uint64(item.length), File: C.GoString(item.file), Name: C.GoString(item.name),
			}
		})
		if err != nil {
			return err
		}
		return j.Put(library.Handle(partition), puts, library.Flags(flags))
	})
}

//export lore_get
func lore_get(call *C.c_call, partition C.lore_handle, items *C.c_get_item, count C.size_t, flags C.uint32_t) C.lore_code {
	return run(call, func(j *library.Job) error {
		gets, err := library.SizedArray(unsafe.Pointer(items), uint64(count), func(item C.lore_get_item) library.GetItem {
			return library.GetItem{
				Flags: library.Flags(item.flags), Address: *(*storage.Address)(unsafe.Pointer(&item.address)),
				Offset: uint64(item.offset), Length: uint64(item.length), File: C.GoString(item.file),
			}
		})
		if err != nil {
			return err
		}
		return j.Get(library.Handle(partition), gets, library.Flags(flags))
	})
}

//export lore_query
func lore_query(call *C.c_call, partition C.lore_handle, addresses *C.c_address, count C.size_t, flags C.uint32_t) C.lore_code {
	return withAddresses(call, addresses, count, func(j *library.Job, addresses []storage.Address) error {
		return j.Query(library.Handle(partition), addresses, library.Flags(flags))
	})
}

//export lore_upload
func lore_upload(call *C.c_call, partition C.lore_handle, addresses *C.c_address, count C.size_t, flags C.uint32_t) C.lore_code {
	return withAddresses(call, addresses, count, func(j *library.Job, addresses []storage.Address) error {
		return j.Upload(library.Handle(partition), addresses, library.Flags(flags))
	})
}

//export lore_copy
func lore_copy(call *C.c_call, from, to C.lore_handle, addresses *C.c_address, count C.size_t, context *C.c_id, flags C.uint32_t) C.lore_code {
	return withAddresses(call, addresses, count, func(j *library.Job, addresses []storage.Address) error {
		return j.Copy(library.Handle(from), library.Handle(to), addresses, (*storage.ID)(unsafe.Pointer(context)), library.Flags(flags))
	})
}

//export lore_obliterate
func lore_obliterate(call *C.c_call, partition C.lore_handle, addresses *C.c_address, count C.size_t, flags C.uint32_t) C.lore_code {
	return withAddresses(call, addresses, count, func(j *library.Job, addresses []storage.Address) error {
		return j.Obliterate(library.Handle(partition), addresses, library.Flags(flags))
	})
}

//export lore_hash_bytes
func lore_hash_bytes(bytes *C.c_void, length C.size_t, hash *C.lore_hash) C.lore_code {
	return run(nil, func(*library.Job) error {
		return library.Into(goHash(hash), func() (storage.Hash, error) {
			data, err := library.Array[byte](unsafe.Pointer(bytes), uint64(length))
			return storage.Sum(data), err
		})
	})
}

//export lore_key_load
func lore_key_load(call *C.c_call, partition C.lore_handle, name *C.c_hash, flags C.uint32_t, value *C.lore_hash) C.lore_code {
	return run(call, func(j *library.Job) error {
		return j.LoadKey(library.Handle(partition), goHash(name), library.Flags(flags), goHash(value))
	})
}

//export lore_key_store
func lore_key_store(call *C.c_call, partition C.lore_handle, name, value *C.c_hash, flags C.uint32_t) C.lore_code {
	return run(call, func(j *library.Job) error {
		return j.StoreKey(library.Handle(partition), goHash(name), goHash(value), library.Flags(flags))
	})
}

//export lore_key_swap
func lore_key_swap(call *C.c_call, partition C.lore_handle, name, expected, value *C.c_hash, flags C.uint32_t, previous *C.lore_hash) C.lore_code {
	return run(call, func(j *library.Job) error {
		return j.SwapKey(library.Handle(partition), goHash(name), goHash(expected), goHash(value), library.Flags(flags), goHash(previous))
	})
}

//export lore_key_list
func lore_key_list(call *C.c_call, partition C.lore_handle, flags C.uint32_t) C.lore_code {
	return run(call, func(j *library.Job) error { return j.ListKeys(library.Handle(partition), library.Flags(flags)) })
}
