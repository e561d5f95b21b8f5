package togit

import (
	"context"
	"io"
	"strings"

	"github.com/lorebridge/lorebridge/bridge/git"
	"github.com/lorebridge/lorebridge/bridge/internal/forms"
	"github.com/lorebridge/lorebridge/bridge/internal/holes"
	"github.com/lorebridge/lorebridge/bridge/internal/record"
	"github.com/lorebridge/lorebridge/bridge/lfs"
	"github.com/lorebridge/lorebridge/core/revision"
	"github.com/lorebridge/lorebridge/core/storage"
)

// maxBuffered is the largest file that is read whole, and so can be a delta.
const maxBuffered = 32 << 20

// Pointers serves a Builder with LFS files.
type Pointers interface {
	// Pointer returns the pointer of a file's content.
	Pointer(ctx context.Context, node revision.Node) (lfs.Pointer, error)
	// Met hears of a pointer that was built. content is nil if the file is the pointer itself,
	// and isText says that, besides, no LFS pattern covers it.
	Met(file lfs.File, content *revision.Node, isText bool)
}

// Filter leaves blobs out, as for a partial clone. Pointers are never left out.
type Filter struct {
	// Limit is the size from which a blob is left out.
	Limit uint64
	// Known saves reading the content that it lists.
	Known record.BlobIDs
	// Omitted hears of each blob that is left out.
	Omitted func(git.ID, storage.Address)
}

// Spares reports whether a file need not be read. The filter may be nil.
func (f *Filter) Spares(file revision.Node) bool {
	return f != nil && file.Size >= f.Limit && !f.Known.Of(file.Address.Hash).IsZero()
}

// earlier is a version of a file that Git has, and that the next may be a delta against.
type earlier struct {
	id   git.ID
	read func() []byte
}

// File converts the file at a path of a version, on its own.
func (b *Builder) File(ctx context.Context, v Version, path string) (git.ID, error) {
	node, err := v.Tree.Find(ctx, path)
	if err != nil {
		return git.ID{}, err
	}
	_, id, err := b.file(ctx, v, path, node, earlier{})
	return id, holes.Mark(err)
}

func (b *Builder) file(ctx context.Context, v Version, path string, node revision.Node, previous earlier) (git.Mode, git.ID, error) {
	if node.Type == revision.Link {
		id, err := b.addBlob(record.Link{Entry: node.Entry, LinkSettings: v.Links[path]}.Text())
		return git.ModeFile, id, err
	}
	b.readAhead(ctx)
	kind := revision.KindOf(node.Address.Context)
	if kind == revision.Submodule && node.Size == uint64(2*b.format.Size()+1) {
		if b.Holes.Has(node.Address) {
			return git.ModeSubmodule, b.format.Sum(git.Blob, []byte(holes.StandIn)), nil
		}
		text, err := storage.ReadAll(ctx, b.store, node.Address, maxBuffered)
		id, parseErr := git.ParseID(strings.TrimSuffix(string(text), "\n"))
		if err != nil || parseErr == nil {
			return git.ModeSubmodule, id, err
		}
	}
	mode := git.ModeFile
	if kind == revision.Symlink {
		mode = git.ModeSymlink
	} else if node.Mode&revision.ModeExecutable != 0 {
		mode = git.ModeExecutable
	}
	form, err := v.Forms.Form(ctx, path, node)
	if err != nil {
		return mode, git.ID{}, err
	}
	if b.Holes.Replaces(node.Address, form.IsPointer) {
		id, err := b.addBlob([]byte(holes.StandIn))
		return mode, id, err
	}
	if form.IsPointer {
		id, err := b.pointer(ctx, path, node, form)
		return mode, id, err
	}
	// A blob that is on its own must reach the sink, even if it was left out before.
	if id, built := b.blobs.Get(node.Address.Hash); built && previous.read != nil {
		return mode, id, nil
	}
	id, err := b.blob(ctx, v, path, node, previous)
	if err == nil {
		b.blobs.Add(node.Address.Hash, id, 64)
	}
	return mode, id, err
}

func (b *Builder) pointer(ctx context.Context, path string, node revision.Node, form forms.Form) (git.ID, error) {
	pointer, err := b.pointers.Pointer(ctx, node)
	if err != nil {
		return git.ID{}, err
	}
	text := pointer.Text()
	if form.Spelling != "" {
		text = []byte(form.Spelling)
		if spelled, _ := lfs.Parse(text); spelled != pointer {
			return git.ID{}, storage.Corruptf("its content is not that of its LFS pointer")
		}
	}
	b.pointers.Met(lfs.File{Pointer: pointer, Path: path}, &node, false)
	return b.addBlob(text)
}

func (b *Builder) blob(ctx context.Context, v Version, path string, node revision.Node, previous earlier) (id git.ID, err error) {
	if b.Filter == nil || node.Size < b.Filter.Limit {
		return b.read(ctx, b.sink, v, path, node, previous)
	}
	if id = b.Filter.Known.Of(node.Address.Hash); id.IsZero() {
		id, err = b.read(ctx, Discard(b.format), v, path, node, earlier{})
	}
	if err == nil {
		b.Filter.Omitted(id, node.Address)
	}
	return id, err
}

// Content gives the sink some content as a blob.
func (b *Builder) Content(ctx context.Context, address storage.Address) (git.ID, error) {
	b.readAhead(ctx)
	content, err := storage.Open(ctx, b.store, address)
	if err != nil {
		return git.ID{}, err
	}
	return b.stream(ctx, b.sink, content)
}

func (b *Builder) stream(ctx context.Context, sink Sink, content *storage.Content) (git.ID, error) {
	return sink.AddStream(content.Size(), func(w io.Writer) error {
		return content.WriteRange(ctx, io.MultiWriter(w, b.Watcher), 0, content.Size())
	})
}

func (b *Builder) read(ctx context.Context, sink Sink, v Version, path string, node revision.Node, previous earlier) (git.ID, error) {
	if node.Size > maxBuffered {
		content, err := storage.Open(ctx, b.store, node.Address)
		if err != nil {
			return git.ID{}, err
		}
		return b.stream(ctx, sink, content)
	}
	// The base comes first, because the store probably keeps the file as a change to it.
	var base []byte
	if previous.read != nil && sink.CanBeBase(previous.id) {
		base = previous.read()
	}
	body, err := storage.ReadAll(ctx, b.store, node.Address, maxBuffered)
	if err != nil {
		return git.ID{}, err
	}
	_, _ = b.Watcher.Write(body)
	if pointer, isPointer := lfs.Parse(body); isPointer && revision.KindOf(node.Address.Context) != revision.Symlink {
		tracked, err := v.Forms.Tracks(ctx, path)
		if err != nil {
			return git.ID{}, err
		}
		b.pointers.Met(lfs.File{Pointer: pointer, Path: path}, nil, !tracked)
		sink = b.sink
	}
	id := b.format.Sum(git.Blob, body)
	return id, sink.Add(git.Blob, id, body, previous.id, base)
}

func (b *Builder) addBlob(body []byte) (git.ID, error) {
	id := b.format.Sum(git.Blob, body)
	return id, b.sink.Add(git.Blob, id, body, git.ID{}, nil)
}

// earlier returns the base's version of a file, whose Git entry is was.
func (c *conversion) earlier(ctx context.Context, path string, old revision.Node, was git.Entry) earlier {
	return earlier{was.ID(), func() []byte {
		if old.Type != revision.File || old.Size > maxBuffered || c.Holes.Has(old.Address) {
			return nil
		}
		// Without its base the blob is simply stored whole.
		if form, err := c.base.Forms.Form(ctx, path, old); form.IsPointer || err != nil {
			return nil
		}
		base, _ := storage.ReadAll(ctx, c.store, old.Address, maxBuffered)
		return base
	}}
}

// filesAhead is how many of the expected files are asked for before they are read.
const filesAhead = 1024

// Expect names content that is about to be read, roughly in order, and that nothing else fetches ahead.
func (b *Builder) Expect(ctx context.Context, addresses []storage.Address) {
	first := min(len(addresses), filesAhead)
	storage.Prefetch(ctx, b.store, addresses[:first]...)
	b.expected = addresses[first:]
}

func (b *Builder) readAhead(ctx context.Context) {
	if len(b.expected) > 0 {
		storage.Prefetch(ctx, b.store, b.expected[0])
		b.expected = b.expected[1:]
	}
}
