package server

import (
	"context"
	"errors"
	"fmt"

	"google.golang.org/grpc/codes"

	"github.com/lorebridge/lorebridge/core/internal/packed"
	"github.com/lorebridge/lorebridge/core/internal/wire"
	"github.com/lorebridge/lorebridge/core/remote"
	"github.com/lorebridge/lorebridge/core/storage"
)

// This file holds the storage requests, whether they come by gRPC or by QUIC.

const (
	// flagDurable tells Epic's client that the server has a fragment for good.
	flagDurable storage.Flags = 0x40000
	maxQuery                  = storage.MaxFragmentSize / storage.AddressSize
	// healFailed is an answer to a request to verify.
	healFailed = 2
)

// get returns a fragment that has been checked, without compressing it again if it can.
func (v *visit) get(ctx context.Context, address storage.Address) (storage.Header, []byte, error) {
	fragment, err := v.Get(ctx, address)
	if err != nil {
		return storage.Header{}, nil, err
	}
	stored, err := v.GetPacked(ctx, address, storage.Hash{})
	header, payload := stored.Encoded()
	if !stored.IsEncodable() {
		header, payload = fragment.Encode()
	}
	header.Flags |= flagDurable
	return header, payload, err
}

// describe returns the header that get would.
func (v *visit) describe(ctx context.Context, address storage.Address) (storage.Header, []byte, error) {
	header, _, err := v.get(ctx, address)
	return header, nil, err
}

func (v *visit) put(ctx context.Context, address storage.Address, header storage.Header, payload []byte) error {
	fragment, err := storage.DecodeFragment(address.Hash, header, payload)
	if err != nil {
		return wire.WithCode(codes.InvalidArgument, err)
	}
	return v.PutPacked(ctx, packed.FromEncoded(fragment, address.Context, header, payload))
}

// copyFrom files a fragment of a repository that the caller may read in this one. A
// zero source context stands for any.
func (v *visit) copyFrom(ctx context.Context, source *visit, from storage.Address, to storage.ID) (err error) {
	if from.Context.IsZero() {
		if from, err = source.Locate(ctx, from.Hash); err != nil {
			return err
		}
	}
	fragment, err := source.Get(ctx, from)
	if err != nil {
		return err
	}
	return v.Put(ctx, fragment, to, storage.Hash{})
}

// query flushes before it answers, since a client does not send what it hears is there.
func (v *visit) query(ctx context.Context, addresses []storage.Address) ([]uint32, error) {
	if len(addresses) > maxQuery {
		return nil, invalidf("a query holds at most %d addresses", maxQuery)
	}
	found, err := v.Query(ctx, addresses)
	if err != nil {
		return nil, err
	}
	answers, anyPresent := make([]uint32, len(found)), false
	for i, presence := range found {
		if presence == storage.Obliterated && header(ctx, wire.ObliteratedHeader) == "" {
			presence = storage.Absent
		}
		answers[i], anyPresent = wire.PresenceAnswer(presence), anyPresent || presence == storage.Present
	}
	if anyPresent {
		err = v.Flush(ctx)
	}
	return answers, err
}

// verify reports whether a fragment is damaged. The server has no other copy to heal
// it from, but a client that puts it again does.
func (v *visit) verify(ctx context.Context, address storage.Address, heal bool) (corrupted bool, healed uint32, err error) {
	if _, err = v.Get(ctx, address); !errors.Is(err, storage.ErrCorrupt) {
		return false, 0, err
	}
	v.caller.server.config.Log.ErrorContext(ctx, "damaged fragment", "repository", v.name, "error", err)
	if heal {
		healed = healFailed
	}
	return true, healed, nil
}

func (v *visit) key(name storage.Hash, keyType uint32, toWrite bool) (storage.Key, error) {
	key := storage.Key{Partition: v.ID(), Type: storage.KeyType(keyType), Name: name}
	if keyType > uint32(storage.KeyResolve) {
		return key, invalidf("there is no key type %d", keyType)
	}
	if toWrite && key.Type != storage.KeyUntyped && key.Type != storage.KeyInstance && key.Type != storage.KeyResolve {
		return key, invalidf("keys of type %d change only through the repository and revision services", keyType)
	}
	return key, nil
}

func (v *visit) loadKey(ctx context.Context, name storage.Hash, keyType uint32) (value storage.Hash, err error) {
	key, err := v.key(name, keyType, false)
	if err != nil {
		return value, err
	}
	err = v.caller.server.host.Keys.View(ctx, func(keys storage.KeyReader) (err error) {
		value, err = keys.Load(key)
		return err
	})
	if err == nil && value.IsZero() {
		err = fmt.Errorf("key %s: %w", name, storage.ErrNotFound)
	}
	return value, err
}

func (v *visit) storeKey(ctx context.Context, name storage.Hash, keyType uint32, value storage.Hash) error {
	key, err := v.key(name, keyType, true)
	if err != nil {
		return err
	}
	ctx, release, err := v.Hold(ctx)
	if err != nil {
		return err
	}
	defer release()
	return v.caller.server.host.Keys.Update(ctx, func(keys storage.KeyWriter) error { return keys.Store(key, value) })
}

// swapKey returns what the key held.
func (v *visit) swapKey(ctx context.Context, name storage.Hash, keyType uint32, swap remote.Swap) (storage.Hash, error) {
	key, err := v.key(name, keyType, true)
	if err != nil {
		return storage.Hash{}, err
	}
	return storage.CompareAndSwap(ctx, v.caller.server.host.Keys, key, swap.Old, swap.New)
}

// getResolved gets the fragment whose hash a key holds. The address gives the key and the context.
func (v *visit) getResolved(ctx context.Context, key storage.Address) (hash storage.Hash, header storage.Header, payload []byte, err error) {
	if hash, err = v.loadKey(ctx, key.Hash, uint32(storage.KeyResolve)); err == nil {
		header, payload, err = v.get(ctx, storage.Address{Hash: hash, Context: key.Context})
	}
	return hash, header, payload, err
}

// putResolved puts a fragment and points a key at it. A zero hash deletes the key.
func (v *visit) putResolved(ctx context.Context, key storage.Hash, address storage.Address, header storage.Header, payload []byte) error {
	if key.IsZero() {
		return invalidf("the key is zero")
	}
	ctx, release, err := v.Hold(ctx)
	if err != nil {
		return err
	}
	defer release()
	if !address.Hash.IsZero() {
		if err := v.put(ctx, address, header, payload); err != nil {
			return err
		}
		if err := v.Flush(ctx); err != nil {
			return err
		}
	}
	return v.storeKey(ctx, key, uint32(storage.KeyResolve), address.Hash)
}
