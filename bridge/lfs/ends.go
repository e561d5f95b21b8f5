package lfs

import (
	"context"
	"io"
)

// Source gives the content of pointers.
type Source interface {
	// Expect says how to learn which pointers will be opened, roughly in order. A source
	// that gains from fetching many at once calls upcoming when it first has to fetch.
	Expect(upcoming func() ([]File, error))

	// Open returns content that Pointer.Check has been applied to. It fails with
	// ErrMissing if there is none, and may fail with ErrWrong at once.
	Open(ctx context.Context, p Pointer) (io.ReadCloser, error)
}

// Object is content that is ready to be copied.
type Object struct {
	File
	// Copy writes the content. It may be called again, and beside that of other objects.
	Copy func(io.Writer) error
}

// Sink takes the content of pointers.
type Sink interface {
	// Put copies those of some objects that the sink lacks, and returns them. They are
	// checked and durable when it returns. An error names the object's file.
	Put(ctx context.Context, objects []Object) (copied []File, err error)
}

// Reader returns the content as a stream, which must be closed.
func (o Object) Reader() io.ReadCloser {
	content, end := io.Pipe()
	go func() { end.CloseWithError(o.Copy(end)) }()
	return content
}
