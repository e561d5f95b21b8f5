package tolore

import (
	"bytes"
	"context"
	"fmt"
	"io"

	"github.com/lorebridge/lorebridge/bridge/git"
	"github.com/lorebridge/lorebridge/bridge/internal/forms"
	"github.com/lorebridge/lorebridge/bridge/internal/holes"
	"github.com/lorebridge/lorebridge/bridge/internal/record"
	"github.com/lorebridge/lorebridge/bridge/lfs"
	"github.com/lorebridge/lorebridge/core/revision"
	"github.com/lorebridge/lorebridge/core/storage"
)

// maxBuffered is the largest blob that is read whole rather than streamed.
const maxBuffered = storage.MaxFragmentSize

// content is where a blob is in Lore. The first file to need it fills it in.
type content struct {
	address storage.Address
	size    uint64
	form    forms.Form
	// link is set if the blob is the text of one. It is stored only for a file that cannot be a link.
	link *record.Link
}

// storeContent makes a file's content readable under its id.
func (a *application) storeContent(ctx context.Context, file *filePlan, id storage.ID) (known content, err error) {
	options := storage.WriteOptions{Context: id, Previous: file.node.Address}
	source := file.node
	if file.origin != nil {
		source = file.origin.node
	}
	switch {
	case file.fresh:
		if *file.content, err = a.storeBlob(ctx, file, options); err != nil || file.content.link == nil {
			return *file.content, err
		}
		known = *file.content
	case file.mode == git.ModeSubmodule:
		return a.storeBytes(ctx, []byte(file.id.String()+"\n"), options)
	case file.content != nil:
		known = *file.content
	case source.Type == revision.Link:
		known.link = &record.Link{Entry: source.Entry, LinkSettings: a.BaseLinks[source.ID]}
	default:
		known = content{address: source.Address, size: source.Size}
		if known.form, err = a.formerForm(ctx, source); err != nil {
			return known, err
		}
		if a.Holes.Replaces(source.Address, known.form.IsPointer) {
			return a.storeBytes(ctx, []byte(holes.StandIn), options)
		}
	}
	switch {
	case known.link != nil && file.mode == git.ModeFile:
		return known, nil
	case known.link != nil:
		return a.storeBytes(ctx, known.link.Text(), options)
	}
	err = storage.CopyContent(ctx, a.Store, known.address, id)
	known.address.Context = id
	return known, err
}

func (a *application) storeBlob(ctx context.Context, file *filePlan, options storage.WriteOptions) (stored content, err error) {
	blob, err := a.Blobs.Next(file.id)
	if err != nil {
		return stored, err
	}
	if blob.Type != git.Blob {
		return stored, fmt.Errorf("%w: %s is a %s, not a blob", git.ErrDamaged, file.id, blob.Type)
	}
	if blob.Size > maxBuffered && !blob.IsInMemory() {
		stored = content{address: storage.Address{Context: options.Context}, size: uint64(blob.Size)}
		stored.address.Hash, err = a.Screen.Write(ctx, io.TeeReader(blob, a.Watcher), blob.Size, options)
	} else {
		var data []byte
		if data, err = blob.ReadAll(); err != nil {
			return stored, err
		}
		if err := a.Screen.Check(ctx, bytes.NewReader(data), blob.Size, options.Context); err != nil {
			return stored, err
		}
		if link := record.ParseLink(data); link != nil {
			return content{link: link}, nil
		}
		if pointer, isPointer := lfs.Parse(data); isPointer && file.mode != git.ModeSymlink {
			return a.storePointer(ctx, lfs.File{Pointer: pointer, Path: file.path}, data, options)
		}
		_, _ = a.Watcher.Write(data)
		stored, err = a.storeBytes(ctx, data, options)
	}
	a.result.Blobs.Add(stored.address.Hash, file.id)
	return stored, err
}

// storePointer puts a pointer's content in its place. The pointer itself stands in
// for content that is missing, or that is not the file.
func (a *application) storePointer(ctx context.Context, file lfs.File, text []byte, options storage.WriteOptions) (content, error) {
	hash, found, err := a.StoreLFS(ctx, file, options)
	if err != nil {
		return content{}, err
	}
	if !found || lfs.HasExtension(text) {
		return a.storeBytes(ctx, text, options)
	}
	return content{address: storage.Address{Hash: hash, Context: options.Context}, size: uint64(file.Size), form: forms.Spelled(file.Pointer, text)}, nil
}

func (a *application) storeBytes(ctx context.Context, data []byte, options storage.WriteOptions) (content, error) {
	hash, err := storage.WriteBytes(ctx, a.Store, data, options)
	return content{address: storage.Address{Hash: hash, Context: options.Context}, size: uint64(len(data))}, err
}
