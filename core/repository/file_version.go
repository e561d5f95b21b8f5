package repository

import (
	"bytes"
	"context"
	"errors"
	"io"
	"math"

	"github.com/lorebridge/lorebridge/core/diff"
	"github.com/lorebridge/lorebridge/core/internal/workdir"
	"github.com/lorebridge/lorebridge/core/revision"
	"github.com/lorebridge/lorebridge/core/storage"
	"github.com/lorebridge/lorebridge/core/textfile"
)

// FileVersion is what a path holds in a revision or on disk. Its path is empty if there is nothing.
type FileVersion struct {
	Path string
	// Entry has no address for what is OnDisk.
	revision.Entry
	IsSymlink, OnDisk bool

	// Repository is the mounted one that has the content, if any.
	Repository storage.ID

	// merged is the content if that is stored nowhere.
	merged []byte
}

// Exists reports whether there is anything.
func (v FileVersion) Exists() bool { return v.Path != "" }

// IsFile reports whether there is something with content.
func (v FileVersion) IsFile() bool { return v.Exists() && v.Type == revision.File }

func storedVersion(path string, node revision.Node) FileVersion {
	if !node.Exists() {
		return FileVersion{}
	}
	isSymlink := node.Type == revision.File && revision.KindOf(node.Address.Context) == revision.Symlink
	return FileVersion{Path: path, Entry: node.Entry, IsSymlink: isSymlink, Repository: node.Repository}
}

// diskVersion describes a file, given the node that it replaces.
func (r *Repository) diskVersion(file workdir.File, was revision.Node) FileVersion {
	switch {
	case file.IsDir():
		return FileVersion{Path: file.Path, OnDisk: true}
	case !file.IsFile():
		return FileVersion{}
	}
	entry := revision.Entry{Type: revision.File, Mode: r.disk.Mode(file, was.Entry), Size: uint64(file.Info.Size())}
	return FileVersion{Path: file.Path, Entry: entry, IsSymlink: r.disk.Kind(file, was.Entry) == revision.Symlink, OnDisk: true}
}

// FindFile returns what a revision has at a path. It fails with ErrNoFile unless that is a file.
func (r *Repository) FindFile(ctx context.Context, specifier, path string) (FileVersion, error) {
	state, err := r.Resolve(ctx, specifier)
	if err != nil {
		return FileVersion{}, err
	}
	f, err := r.findThrough(ctx, state.Signature, path)
	if err == nil && f.node.Type != revision.File {
		err = errorf(ErrNoFile, "revision %d has no file %q", state.Number, path)
	}
	return storedVersion(f.path, f.node), err
}

// FindContent returns a version that holds whatever is stored at an address.
func (r *Repository) FindContent(ctx context.Context, address storage.Address) (FileVersion, error) {
	content, err := storage.Open(ctx, r.store, address)
	if err != nil {
		return FileVersion{}, err
	}
	return FileVersion{Path: address.String(), Entry: revision.Entry{Type: revision.File, Size: uint64(content.Size()), Address: address}}, nil
}

// WriteContent streams a version to w. That of a symbolic link is its target, and what is no file has none.
func (r *Repository) WriteContent(ctx context.Context, w io.Writer, v FileVersion) error {
	return r.writeStart(ctx, w, v, math.MaxInt64, r.contentStore(revision.Node{Entry: v.Entry, Repository: v.Repository}))
}

// writeStart writes no more than limit bytes.
func (r *Repository) writeStart(ctx context.Context, w io.Writer, v FileVersion, limit int64, store storage.Immutable) error {
	switch {
	case !v.IsFile():
		return nil
	case v.merged != nil:
		_, err := io.Copy(w, io.LimitReader(bytes.NewReader(v.merged), limit))
		return err
	case !v.OnDisk:
		content, err := storage.Open(ctx, store, v.Address)
		if err != nil {
			return err
		}
		return content.WriteRange(ctx, w, 0, min(limit, content.Size()))
	}
	file, err := r.disk.Stat(v.Path)
	if err != nil || !file.IsFile() {
		return errors.Join(err, errorf(ErrNoFile, "%s has just gone", v.Path))
	}
	return r.disk.Read(ctx, file, func(source io.Reader) error {
		_, err := io.Copy(w, io.LimitReader(source, limit))
		return err
	})
}

// sniffSize is enough for diff.IsBinary.
const sniffSize = 8 << 10

// readText is diff.ReadText for any version. It also takes UTF-16 with a byte-order mark.
func (r *Repository) readText(ctx context.Context, v FileVersion) ([]byte, error) {
	var data bytes.Buffer
	if err := r.writeStart(ctx, &data, v, sniffSize, r.holder(v.Repository).store); err != nil {
		return nil, err
	}
	isUTF16 := bytes.HasPrefix(data.Bytes(), []byte{0xff, 0xfe}) || bytes.HasPrefix(data.Bytes(), []byte{0xfe, 0xff})
	switch {
	case diff.IsBinary(data.Bytes()) && !isUTF16:
		return nil, diff.ErrBinary
	case v.Size > diff.MaxTextSize:
		return nil, diff.ErrTooLarge
	case data.Len() == sniffSize:
		data.Reset()
		data.Grow(int(v.Size))
		if err := r.writeStart(ctx, &data, v, diff.MaxTextSize, r.holder(v.Repository).store); err != nil {
			return nil, err
		}
	}
	if !isUTF16 {
		return data.Bytes(), nil
	}
	text := []byte(textfile.Decode(data.Bytes()))
	if diff.IsBinary(text) {
		return nil, diff.ErrBinary
	}
	return text, nil
}
