package storage_test

import (
	"bytes"
	"fmt"
	"testing"

	"github.com/lorebridge/lorebridge/core/internal/expect"
	"github.com/lorebridge/lorebridge/core/internal/storetest"
	"github.com/lorebridge/lorebridge/core/storage"
	"github.com/lorebridge/lorebridge/fixtures/vectors"
)

func TestGoldenChunking(t *testing.T) {
	for _, file := range vectors.Files() {
		t.Run(file.Name, func(t *testing.T) {
			data, store := file.Parts.Bytes(), storetest.NewMemory()
			expect.Equal(t, "input", []any{len(data), storage.Sum(data)}, []any{file.Size, file.BLAKE3})
			streamed := expect.Value(storage.Write(t.Context(), store, bytes.NewReader(data), storage.WriteOptions{}))(t)
			expect.Equal(t, "hash of the stream", streamed, file.Hash)

			address := write(t, store, data, storage.WriteOptions{Chunking: storage.LoreChunking()})
			expect.Equal(t, "hash of the bytes", address.Hash, file.Hash)
			expect.Equal(t, "cuts", sizes(leaves(t, store, address)), file.Chunks)
			expect.Bytes(t, "content", expect.Value(storage.ReadAll(t.Context(), store, address, file.Size))(t), data)
		})
	}
}

func TestGoldenNestedLists(t *testing.T) {
	for _, nested := range vectors.NestedLists() {
		t.Run(fmt.Sprint(nested.Runs), func(t *testing.T) {
			data, store := nested.Parts.Bytes(), storetest.NewMemory()
			address := write(t, store, data, storage.WriteOptions{Chunking: fixed(t, nested.LeafSize)})
			expect.Equal(t, "hash", address.Hash, nested.Hash)

			content := expect.Value(storage.Open(t.Context(), store, address))(t)
			var runs []int
			expect.OK(t, content.Pieces(t.Context(), func(piece storage.Piece, isList bool) error {
				if isList && piece.Hash != address.Hash {
					runs = append(runs, int(piece.Size)/nested.LeafSize)
				}
				return nil
			}))
			expect.Equal(t, "runs", runs, nested.Runs)
			expect.Bytes(t, "content", expect.Value(storage.ReadAll(t.Context(), store, address, nested.Size))(t), data)
		})
	}
}

func TestGoldenCodecs(t *testing.T) {
	for _, codec := range vectors.Codecs() {
		header := storage.Header{Flags: codec.Flags, PayloadSize: uint32(len(codec.Payload)), ContentSize: codec.ContentSize}
		expect.Equal(t, codec.Codec, expect.Value(storage.DecodeFragment(codec.Hash, header, codec.Payload))(t), storetest.Leaf(codec.Content))
		for _, size := range []uint64{codec.ContentSize - 1, codec.ContentSize + 1, storage.MaxFragmentSize + 1, 1 << 63} {
			header.ContentSize = size
			expect.Is(t, expect.Err(storage.DecodeFragment(codec.Hash, header, codec.Payload)), storage.ErrCorrupt)
		}
		for cut := range codec.Payload {
			header = storage.Header{Flags: codec.Flags, PayloadSize: uint32(cut), ContentSize: codec.ContentSize}
			expect.Is(t, expect.Err(storage.DecodeFragment(codec.Hash, header, codec.Payload[:cut])), storage.ErrCorrupt)
		}
	}
}

func TestGoldenKeysAndFragments(t *testing.T) {
	history := vectors.LoadHistory()
	for _, key := range history.Mutable {
		expect.Equal(t, key.Function, storage.NewKey(key.Partition, key.Type, key.Function, key.Arguments...),
			storage.Key{Partition: key.Partition, Type: key.Type, Name: key.Key})
	}
	for _, golden := range history.Fragments {
		fragment := expect.Value(golden.Decode())(t)
		header, payload := fragment.Encode()
		expect.Equal(t, golden.Role, expect.Value(storage.DecodeFragment(golden.Hash, header, payload))(t), fragment)
	}
}
