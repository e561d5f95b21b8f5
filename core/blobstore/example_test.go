package blobstore_test

import (
	"context"
	"errors"
	"fmt"
	"log"
	"os"
	"strings"

	"github.com/lorebridge/lorebridge/core/blobstore"
	"github.com/lorebridge/lorebridge/core/chunking"
	"github.com/lorebridge/lorebridge/core/storage"
)

func must[T any](value T, err error) T {
	if err != nil {
		log.Fatal(err)
	}
	return value
}

func Example() {
	ctx := context.Background()
	store := must(blobstore.OpenInMemory(blobstore.Options{}))
	defer func() { _ = store.Close() }()

	art := must(store.Partition("art"))
	blob := must(art.Put(ctx, []byte("a red hero\n"), blobstore.PutOptions{}))
	must(art.GetStream(ctx, blob.Address, os.Stdout, blobstore.Range{Offset: 2}))

	// The address grants nothing in another partition, until someone who holds both copies it.
	audio := must(store.Partition("audio"))
	_, err := audio.Get(ctx, blob.Address)
	fmt.Println(errors.Is(err, storage.ErrNotFound))
	copied := must(audio.CopyFrom(ctx, art, blob.Address, blobstore.CopyOptions{}))
	fmt.Printf("%s", must(audio.Get(ctx, copied)))
	// Output:
	// red hero
	// true
	// a red hero
}

// A build cache: one machine publishes a result under the hash of its inputs, and another finds it.
func Example_buildCache() {
	ctx, shared := context.Background(), must(os.MkdirTemp("", "shared"))
	defer func() { _ = os.RemoveAll(shared) }()
	machine := func() (*blobstore.Store, *blobstore.Partition) {
		store := must(blobstore.OpenInMemory(blobstore.Options{Remote: shared})) // Or "lore://lore.example.com".
		return store, must(store.Partition("shaders"))
	}
	inputs := storage.Sum([]byte("water.hlsl -O3"))

	store, cache := machine()
	result := must(cache.PutStream(ctx, strings.NewReader("compiled water"), blobstore.PutOptions{To: blobstore.RemoteOnly}))
	previous := must(cache.RemoteKeys().CompareAndSwap(ctx, inputs, storage.Hash{}, result.Address.Hash))
	fmt.Println("first to publish:", previous.IsZero(), store.Close())

	store, cache = machine()
	address := storage.Address{Hash: must(cache.RemoteKeys().Load(ctx, inputs))}
	fmt.Println(must(cache.Stat(ctx, address)).Size, string(must(cache.Get(ctx, address))), store.Close())
	// Output:
	// first to publish: true <nil>
	// 14 compiled water <nil>
}

func ExampleBatch() {
	ctx := context.Background()
	store := must(blobstore.OpenInMemory(blobstore.Options{}))
	defer func() { _ = store.Close() }()
	p := must(store.Partition(""))

	stored := blobstore.Batch(ctx, []string{"one", "two"}, func(ctx context.Context, text string) (blobstore.Blob, error) {
		return p.Put(ctx, []byte(text), blobstore.PutOptions{})
	})
	addresses := []storage.Address{stored[1].Value.Address, {Hash: storage.Hash{1}}, stored[0].Value.Address}
	for _, outcome := range blobstore.Batch(ctx, addresses, p.Get) {
		fmt.Printf("%q %v\n", outcome.Value, errors.Is(outcome.Err, storage.ErrNotFound))
	}
	// Output:
	// "two" false
	// "" true
	// "one" false
}

func Example_chunking() {
	ctx := context.Background()
	policy, problems := chunking.ParsePolicy("rules", []byte("*.pak fixed 64K"))
	store := must(blobstore.OpenInMemory(blobstore.Options{Chunking: policy}))
	defer func() { _ = store.Close() }()
	p := must(store.Partition(""))

	for _, name := range []string{"level.pak", "level.txt"} {
		blob := must(p.Put(ctx, make([]byte, 1<<20), blobstore.PutOptions{Name: name}))
		fmt.Println(name, "has", must(p.Stat(ctx, blob.Address)).PayloadSize/40, "chunks")
	}
	fmt.Println(problems)
	// Output:
	// level.pak has 16 chunks
	// level.txt has 4 chunks
	// []
}
