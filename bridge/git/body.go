package git

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
)

// Object is an object whose body is being read.
type Object struct {
	Header
	// checked is what is left of a body that is in memory. Any other has a source.
	checked []byte
	source  body
	left    int64
	hasher  Hasher
	end     error
}

// body yields an object's bytes. It has no end of its own, and is finished after the last.
type body interface {
	io.Reader
	finish() error
}

type answerBody struct{ *batch }

func (b answerBody) Read(p []byte) (int, error) {
	n, err := b.answers.Read(p)
	if err != nil {
		err = b.broken()
	}
	return n, err
}

func (b answerBody) finish() error {
	if _, err := b.answers.Discard(1); err != nil {
		return b.broken()
	}
	return nil
}

type fileBody struct {
	ctx    context.Context
	stream io.Reader
}

func (b fileBody) Read(p []byte) (int, error) {
	n, err := b.stream.Read(p)
	if _, fromSystem := errors.AsType[*fs.PathError](err); n > 0 || err == nil {
		err = context.Cause(b.ctx)
	} else if !fromSystem {
		err = damagedf("it cannot be unpacked: %v", err)
	}
	return n, err
}

func (fileBody) finish() error { return nil }

// Read returns io.EOF only once the body has proved to match the id.
func (o *Object) Read(p []byte) (int, error) {
	if len(o.checked) > 0 {
		n := copy(p, o.checked)
		o.checked = o.checked[n:]
		return n, nil
	}
	if o.left == 0 {
		if o.end == nil {
			o.end = o.check()
		}
		return 0, o.end
	}
	n, err := o.source.Read(p[:min(int64(len(p)), o.left)])
	_, _ = o.hasher.Write(p[:n])
	if o.left -= int64(n); err != nil {
		return n, fmt.Errorf("reading object %s: %w", o.ID, err)
	}
	return n, nil
}

func (o *Object) check() error {
	if o.source == nil {
		return io.EOF
	}
	if err := o.source.finish(); err != nil {
		return err
	}
	if actual := o.hasher.ID(); actual != o.ID {
		return damagedf("the bytes of %s %s hash to %s", o.Type, o.ID, actual)
	}
	return io.EOF
}

// IsInMemory reports whether ReadAll costs nothing.
func (o *Object) IsInMemory() bool { return o.source == nil }

// ReadAll returns the body, which must not be changed.
func (o *Object) ReadAll() ([]byte, error) {
	if o.IsInMemory() {
		return o.checked, nil
	}
	// A damaged object can claim any size, so a large one is not taken at its word.
	if o.Size > 64<<20 {
		var body bytes.Buffer
		_, err := body.ReadFrom(o)
		return body.Bytes(), err
	}
	body := make([]byte, o.Size)
	if _, err := io.ReadFull(o, body); err != nil {
		return nil, err
	}
	if _, err := o.Read(nil); !errors.Is(err, io.EOF) {
		return nil, err
	}
	return body, nil
}
