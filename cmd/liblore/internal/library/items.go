package library

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"unsafe"

	"github.com/lorebridge/lorebridge/core/blobstore"
	"github.com/lorebridge/lorebridge/core/progress"
	"github.com/lorebridge/lorebridge/core/storage"
)

// PutItem is lore_put_item.
type PutItem struct {
	Flags      Flags
	Context    storage.ID
	Bytes      unsafe.Pointer
	Length     uint64
	File, Name string
}

// GetItem is lore_get_item.
type GetItem struct {
	Flags          Flags
	Address        storage.Address
	Offset, Length uint64
	File           string
}

// each does a batch of count items in a partition, and sends their outcomes.
func (j *Job) each(handle Handle, flags, allowed Flags, count int, do func(context.Context, *blobstore.Partition, int) (Item, error)) error {
	return j.inPartition(handle, flags, allowed, func(p *blobstore.Partition) (first error) {
		indexes := make([]int, count)
		for i := range indexes {
			indexes[i] = i
		}
		outcomes := blobstore.Batch(progress.With(j.ctx, j.events.progress), indexes, func(ctx context.Context, i int) (item Item, _ error) {
			err := protect(func() (err error) {
				item, err = do(ctx, p, i)
				return err
			})
			return item, err
		})
		for i, outcome := range outcomes {
			item := outcome.Value
			if item.Index = i; outcome.Err != nil {
				failure := j.explain(outcome.Err)
				item.Code, item.Message, first = failure.Code, failure.Message, cmp.Or(first, fmt.Errorf("item %d: %w", i, outcome.Err))
			}
			j.events.send(item)
		}
		return first
	})
}

func (f Flags) place() blobstore.Place {
	return map[Flags]blobstore.Place{Remote: blobstore.RemoteOnly, Local | Remote: blobstore.LocalAndRemote}[f]
}

// Put is lore_put.
func (j *Job) Put(partition Handle, items []PutItem, flags Flags) error {
	return j.each(partition, flags, Local|Remote, len(items), func(ctx context.Context, p *blobstore.Partition, i int) (Item, error) {
		item := items[i]
		data, err := Array[byte](item.Bytes, item.Length)
		var blob blobstore.Blob
		switch options := (blobstore.PutOptions{Context: item.Context, To: flags.place(), Name: item.Name}); {
		case err != nil || item.Flags != 0:
			err = cmp.Or(err, item.Flags.Allow(0))
		case item.File == "":
			blob, err = p.Put(ctx, data, options)
		case len(data) == 0:
			blob, err = p.PutFile(ctx, item.File, options)
		default:
			err = badArguments("an item has both bytes and a file")
		}
		return Item{Address: blob.Address, Length: blob.Size}, err
	})
}

// Get is lore_get.
func (j *Job) Get(partition Handle, items []GetItem, flags Flags) error {
	return j.each(partition, flags, 0, len(items), func(ctx context.Context, p *blobstore.Partition, i int) (_ Item, err error) {
		item, length := items[i], int64(0)
		part := blobstore.Range{Offset: int64(min(item.Offset, math.MaxInt64)), Length: int64(min(item.Length, math.MaxInt64))}
		if err = item.Flags.Allow(0); err == nil && item.File != "" {
			length, err = p.GetFile(ctx, item.Address, item.File, part)
		} else if err == nil {
			length, err = p.GetStream(ctx, item.Address, dataWriter{j, i}, part)
		}
		return Item{Address: item.Address, Length: length}, err
	})
}

// Query is lore_query.
func (j *Job) Query(partition Handle, addresses []storage.Address, flags Flags) error {
	return j.each(partition, flags, 0, len(addresses), func(ctx context.Context, p *blobstore.Partition, i int) (Item, error) {
		found, err := p.Query(ctx, addresses[i])
		return Item{Address: addresses[i], Length: found.Size, Local: found.Local, Remote: found.Remote}, err
	})
}

// Upload is lore_upload.
func (j *Job) Upload(partition Handle, addresses []storage.Address, flags Flags) error {
	return j.each(partition, flags, 0, len(addresses), func(ctx context.Context, p *blobstore.Partition, i int) (Item, error) {
		sent, err := p.Upload(ctx, addresses[i])
		return Item{Address: addresses[i], Length: sent}, err
	})
}

// Copy is lore_copy.
func (j *Job) Copy(from, to Handle, addresses []storage.Address, newContext *storage.ID, flags Flags) error {
	return j.inPartition(from, 0, 0, func(source *blobstore.Partition) error {
		return j.each(to, flags, Local|Remote, len(addresses), func(ctx context.Context, p *blobstore.Partition, i int) (Item, error) {
			options := blobstore.CopyOptions{Context: *cmp.Or(newContext, &addresses[i].Context), To: flags.place()}
			address, err := p.CopyFrom(ctx, source, addresses[i], options)
			return Item{Address: address}, err
		})
	})
}

// Obliterate is lore_obliterate.
func (j *Job) Obliterate(partition Handle, addresses []storage.Address, flags Flags) error {
	return j.each(partition, flags, 0, len(addresses), func(ctx context.Context, p *blobstore.Partition, i int) (Item, error) {
		return Item{Address: addresses[i]}, p.Obliterate(ctx, addresses[i])
	})
}
