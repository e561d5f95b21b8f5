package keystore

import (
	"bufio"
	"context"
	"errors"
	"io"

	"github.com/lorebridge/lorebridge/core/kv"
	"github.com/lorebridge/lorebridge/core/storage"
)

// RecordSize is that of one key in a dump: its partition, type and name, and its value.
const RecordSize = keySize + len(storage.Hash{})

const (
	keySize = len(storage.ID{}) + 1 + len(storage.Hash{})
	// loadBatch is how many keys Load stores in one update.
	loadBatch = 1 << 15
)

// Dump writes every key, in order, as of one moment.
func (s *Store) Dump(ctx context.Context, w io.Writer) error {
	out := bufio.NewWriterSize(w, 64<<10)
	err := s.db.View(ctx, func(tx *kv.Tx) error {
		if err := s.checkFormat(tx); err != nil {
			return err
		}
		return tx.Scan([]byte{'k'}, func(key, value []byte) error {
			if len(key)+len(value) != RecordSize {
				return storage.Corruptf("a mutable key and its value have %d bytes", len(key)+len(value))
			}
			_, _ = out.Write(key) // The next write fails too.
			_, err := out.Write(value)
			return errors.Join(err, ctx.Err())
		})
	})
	if err != nil {
		return err
	}
	return out.Flush()
}

// Load stores the keys of a dump, in any number of updates.
func (s *Store) Load(ctx context.Context, dump io.Reader) error {
	in, record := bufio.NewReader(dump), make([]byte, RecordSize)
	for more := true; more; {
		err := s.Update(ctx, func(keys storage.KeyWriter) error {
			for range loadBatch {
				if _, err := io.ReadFull(in, record); errors.Is(err, io.EOF) {
					more = false
					return nil
				} else if err != nil {
					return err
				}
				partition := storage.ID(record)
				key := storage.Key{Partition: partition, Type: storage.KeyType(record[len(partition)]), Name: storage.Hash(record[len(partition)+1:])}
				if err := keys.Store(key, storage.Hash(record[keySize:])); err != nil {
					return err
				}
			}
			return ctx.Err()
		})
		if err != nil {
			return err
		}
	}
	return nil
}
