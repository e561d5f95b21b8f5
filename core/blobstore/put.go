package blobstore

import (
	"bytes"
	"cmp"
	"context"
	"io"
	"os"
	"path/filepath"

	"github.com/lorebridge/lorebridge/core/storage"
)

// PutOptions say how content is stored. The zero value keeps it here, in the zero context.
type PutOptions struct {
	Context storage.ID
	To      Place
	// Name is the slash-separated path by which the store's policy chooses the chunking.
	Name string
	// Chunking, if not nil, overrides the policy.
	Chunking *storage.Chunking
	// Previous is an earlier version in this partition. It does not change the address, but
	// lets a store on disk keep only the difference.
	Previous storage.Address
	// DryRun only works out the address, and checks that the remote, if needed, may be used.
	DryRun bool
}

// Blob is stored content. Empty content has the zero hash, and is in every partition.
type Blob struct {
	Address storage.Address
	Size    int64
}

// Put stores some bytes, and does not hold on to data.
func (p *Partition) Put(ctx context.Context, data []byte, options PutOptions) (Blob, error) {
	return p.PutStream(ctx, bytes.NewReader(data), options)
}

// PutFile stores the content of a file. Its path is the default for options.Name.
func (p *Partition) PutFile(ctx context.Context, path string, options PutOptions) (Blob, error) {
	file, err := os.Open(path)
	if err != nil {
		return Blob{}, err
	}
	defer func() { _ = file.Close() }()
	if info, err := file.Stat(); err == nil && info.IsDir() {
		return Blob{}, invalidf("%s is a directory", path)
	}
	options.Name = cmp.Or(options.Name, filepath.ToSlash(filepath.Clean(path)))
	return p.PutStream(ctx, file, options)
}

// PutStream stores all that source yields, of which it holds little at a time. If only the
// upload fails, the Blob is returned with the error.
func (p *Partition) PutStream(ctx context.Context, source io.Reader, options PutOptions) (Blob, error) {
	return within(ctx, p, func() (Blob, error) {
		if err := p.checkPlace(options.To); err != nil {
			return Blob{}, err
		} else if options.DryRun {
			return p.rehearse(ctx, source, options)
		} else if options.To == RemoteOnly {
			return p.putFar(ctx, source, options)
		}
		blob, err := p.write(ctx, p.local, source, options)
		if err == nil {
			err = p.keep(ctx, blob.Address)
		}
		if err != nil {
			return Blob{}, err
		} else if options.To == LocalAndRemote {
			_, err = p.send(ctx, p, blob.Address, options.Context)
		}
		return blob, err
	})
}

// keep ends a write to the store itself, which passes over what it has obliterated in silence.
func (p *Partition) keep(ctx context.Context, address storage.Address) error {
	if err := requireWhole(ctx, p.local, address); err != nil {
		return err
	}
	return p.settle(ctx, p.local)
}

func (p *Partition) checkPlace(to Place) error {
	if to > RemoteOnly {
		return invalidf("there is no place %d", to)
	} else if to != Local && !p.store.hasRemote() {
		return ErrNoRemote
	}
	return nil
}

func (p *Partition) rehearse(ctx context.Context, source io.Reader, options PutOptions) (Blob, error) {
	if options.To != Local {
		if _, err := p.farToWrite(ctx); err != nil {
			return Blob{}, err
		}
	}
	read := &tally{batch: batchOf(ctx)}
	hash, err := p.chunking(options).HashOf(ctx, io.TeeReader(source, read))
	return Blob{storage.Address{Hash: hash, Context: options.Context}, read.bytes}, err
}

func (p *Partition) chunking(options PutOptions) storage.Chunking {
	if options.Chunking != nil {
		return *options.Chunking
	}
	return p.store.options.Chunking.For(cmp.Or(options.Name, "-")) // So that "*" matches content with no name.
}

func (p *Partition) putFar(ctx context.Context, source io.Reader, options PutOptions) (Blob, error) {
	s, err := p.newSender(ctx, options.Context)
	if err != nil {
		return Blob{}, err
	}
	options.Previous = storage.Address{}
	blob, err := p.write(ctx, sink{sender: s}, source, options)
	if err = s.finish(ctx, err); err != nil {
		return Blob{}, err
	}
	return blob, nil
}

func (p *Partition) write(ctx context.Context, to storage.Immutable, source io.Reader, options PutOptions) (Blob, error) {
	read := &tally{batch: batchOf(ctx)}
	hash, err := storage.Write(ctx, to, io.TeeReader(source, read), storage.WriteOptions{
		Context: options.Context, Chunking: p.chunking(options), Previous: options.Previous,
	})
	return Blob{storage.Address{Hash: hash, Context: options.Context}, read.bytes}, err
}

// sink hands fragments to a sender. It has only the method that writing calls.
type sink struct {
	storage.Immutable
	sender *sender
}

func (s sink) Put(ctx context.Context, fragment storage.Fragment, _ storage.ID, _ storage.Hash) error {
	load := func(context.Context) (storage.Fragment, error) { return fragment, nil }
	return s.sender.add(ctx, outgoing{piece{storage.Piece{Hash: fragment.Hash(), Size: fragment.ContentSize()}, fragment.IsList()}, load})
}
