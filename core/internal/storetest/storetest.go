// Package storetest holds the conformance suites that every implementation of
// storage.Immutable and storage.Mutable must pass, and a store in memory for
// tests of the layers above them.
package storetest

import (
	"math/rand/v2"
	"slices"

	"github.com/lorebridge/lorebridge/core/storage"
)

// Noise returns incompressible bytes that depend only on the seed.
func Noise(seed, length int) []byte {
	data := make([]byte, length)
	_, _ = rand.NewChaCha8([32]byte{byte(seed), byte(seed >> 8), byte(seed >> 16), byte(seed >> 24)}).Read(data)
	return data
}

// Leaf returns a plain fragment. It panics unless data can be one.
func Leaf(data []byte) storage.Fragment {
	fragment, err := storage.NewFragment(data, 0, uint64(len(data)))
	if err != nil {
		panic(err)
	}
	return fragment
}

// Versions returns a fragment of noise and its successors, each a small insertion
// away from the one before.
func Versions(seed, length, count int) []storage.Fragment {
	data, versions := Noise(seed, length), make([]storage.Fragment, count)
	for i := range versions {
		versions[i] = Leaf(data)
		at := i * 7919 % len(data)
		data = slices.Concat(data[:at], Noise(i, 8), data[at:])
	}
	return versions
}

// At returns the address of a fragment under a context.
func At(fragment storage.Fragment, context storage.ID) storage.Address {
	return storage.Address{Hash: fragment.Hash(), Context: context}
}
