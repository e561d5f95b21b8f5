package library

import (
	"cmp"
	"errors"

	"github.com/lorebridge/lorebridge/cmd/internal/terminal"
	"github.com/lorebridge/lorebridge/core/blobstore"
	"github.com/lorebridge/lorebridge/core/chunking"
)

// OpenStore is lore_store_open.
func (j *Job) OpenStore(dir, remote, rules string, options Options) (_ Handle, err error) {
	j.classify = terminal.ExplainStorage
	policy, problems := chunking.ParsePolicy("chunking", []byte(rules))
	if len(problems) > 0 {
		err = badArguments("%v", errors.Join(problems...))
	} else if (dir == "") != options.Flags.has(InMemory) {
		err = badArguments("give either a directory or LORE_IN_MEMORY")
	}
	if err := cmp.Or(options.Flags.Allow(InMemory|Cache|Force), err); err != nil {
		return 0, err
	}
	settings := blobstore.Options{
		Remote: remote, Connect: options.connection(), Chunking: policy, Cache: options.Flags.has(Cache), AllowRepositories: options.Flags.has(Force),
	}
	var store *blobstore.Store
	if dir == "" {
		store, err = blobstore.OpenInMemory(settings)
	} else {
		store, err = blobstore.Open(j.ctx, dir, settings)
	}
	if err != nil {
		return 0, err
	}
	return newHandle(store, store.Close), nil
}

// OpenPartition is lore_partition_open.
func (j *Job) OpenPartition(handle Handle, name string) (Handle, error) {
	j.classify = terminal.ExplainStorage
	store, release, err := use[*blobstore.Store](handle, "store")
	if err != nil {
		return 0, err
	}
	partition, err := store.Partition(name)
	if err != nil {
		release()
		return 0, err
	}
	return newHandle(partition, func() error {
		release()
		return nil
	}), nil
}

func (j *Job) inPartition(handle Handle, flags, allowed Flags, work func(*blobstore.Partition) error) error {
	j.classify = terminal.ExplainStorage
	if err := flags.Allow(allowed); err != nil {
		return err
	}
	partition, release, err := use[*blobstore.Partition](handle, "partition")
	if err != nil {
		return err
	}
	defer release()
	return work(partition)
}
