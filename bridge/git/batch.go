package git

import (
	"bufio"
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"sync"
)

// ErrMissing reports an object that the repository lacks, or cannot unpack.
var ErrMissing = fmt.Errorf("%w: missing or unreadable object", ErrDamaged)

// Header is what Git says of an object before its body. Type is zero if it is missing.
type Header struct {
	ID   ID
	Type Type
	Size int64
}

// batch is a running "git cat-file", which answers requests in order. Requests
// queue without limit, so asking never waits for earlier answers to be read.
type batch struct {
	answers *bufio.Reader
	finish  func() error

	mu      sync.Mutex
	queued  []byte
	pending chan struct{}
}

func (r *Repository) startBatch(ctx context.Context, mode string) (*batch, error) {
	// Git holds a blob in memory whole unless it is above this threshold.
	p := r.command(ctx, "-c", "core.bigFileThreshold=4m", "-c", fmt.Sprint("core.deltaBaseCacheLimit=", r.deltaCacheSize()), "cat-file", mode)
	requests, err := p.StdinPipe()
	if err != nil {
		return nil, err
	}
	answers, gitsEnd, err := os.Pipe()
	if err != nil {
		return nil, err
	}
	widenPipe(gitsEnd)
	p.Stdout = gitsEnd
	if err := errors.Join(p.explain(p.Start()), gitsEnd.Close()); err != nil {
		return nil, errors.Join(err, answers.Close())
	}
	b := &batch{answers: bufio.NewReaderSize(answers, 64<<10), pending: make(chan struct{}, 1)}
	done := make(chan struct{})
	go b.send(requests, done)
	b.finish = sync.OnceValue(func() error {
		close(done)
		_, _ = requests.Close(), answers.Close()
		return p.explain(p.Wait())
	})
	return b, nil
}

// deltaCacheSize scales Git's cache of unpacked objects down for a small
// repository, where it would fill with versions that are never read again.
func (r *Repository) deltaCacheSize() int64 {
	const least, gitsDefault = 16 << 20, 96 << 20
	if _, err := os.Stat(filepath.Join(r.objectsDir, "info", "alternates")); err == nil {
		return gitsDefault
	}
	var packed int64
	files, _ := os.ReadDir(filepath.Join(r.objectsDir, "pack"))
	for _, file := range files {
		if info, err := file.Info(); err == nil {
			packed += info.Size()
		}
	}
	return min(max(2*packed, least), gitsDefault)
}

func (b *batch) send(requests io.Writer, done <-chan struct{}) {
	for {
		select {
		case <-done:
			return
		case <-b.pending:
			b.mu.Lock()
			queued := b.queued
			b.queued = nil
			b.mu.Unlock()
			// If Git has gone, reading the answer finds that out.
			_, _ = requests.Write(queued)
		}
	}
}

func (b *batch) ask(name string) {
	b.mu.Lock()
	b.queued = append(append(b.queued, name...), '\n')
	b.mu.Unlock()
	select {
	case b.pending <- struct{}{}:
	default:
	}
}

func (b *batch) header() (Header, error) {
	line, err := b.answers.ReadString('\n')
	if err != nil {
		return Header{}, b.broken()
	}
	words := strings.Fields(line)
	if len(words) != 3 || parseType(words[1]) == 0 {
		return Header{}, nil
	}
	h := Header{Type: parseType(words[1])}
	if h.ID, err = ParseID(words[0]); err == nil {
		h.Size, err = strconv.ParseInt(words[2], 10, 64)
	}
	return h, err
}

// broken explains an answer that stopped short.
func (b *batch) broken() error {
	if failure := b.finish(); failure != nil {
		return asDamage(failure)
	}
	return errors.New("git cat-file ended before it answered")
}

// Close ends the process. Answers that were not read are dropped.
func (b *batch) Close() { _ = b.finish() }

// Index tells which objects a repository has. It is not safe for concurrent use.
type Index struct{ *batch }

// OpenIndex starts an Index.
func (r *Repository) OpenIndex(ctx context.Context) (Index, error) {
	if !r.hasPromises() {
		b, err := r.startBatch(ctx, "--batch-check")
		return Index{b}, err
	}
	alone, remove, err := r.objectsAlone()
	if err != nil {
		return Index{}, err
	}
	b, err := alone.startBatch(ctx, "--batch-check")
	if err != nil {
		remove()
		return Index{}, err
	}
	finish := b.finish
	b.finish = func() error {
		defer remove()
		return finish()
	}
	return Index{b}, nil
}

// Lookup describes the object that each name stands for. A name is an id in hex,
// perhaps with a suffix that "git rev-parse" takes, such as ^{}.
func (x Index) Lookup(names ...string) (headers []Header, err error) {
	for _, name := range names {
		x.ask(name)
	}
	headers = make([]Header, len(names))
	for i := range headers {
		if headers[i], err = x.header(); err != nil {
			return nil, err
		}
	}
	return headers, nil
}

// Has reports whether an object is present.
func (x Index) Has(id ID) (bool, error) {
	headers, err := x.Lookup(id.String())
	return err == nil && headers[0].Type != 0, err
}

// Reader reads objects, and checks each against its id. One goroutine may call
// Request while another calls Next.
type Reader struct {
	*batch
	format Format
}

// OpenFetchingReader starts a Reader that, in the repository for which Git started this
// process, gets what a partial clone lacks from its remote.
func (r *Repository) OpenFetchingReader(ctx context.Context) (Reader, error) {
	fetching := *r
	if isCurrent := r.dir == ""; isCurrent {
		fetching.env = slices.DeleteFunc(slices.Clone(r.env), func(setting string) bool {
			return setting == "GIT_NO_LAZY_FETCH=1" || setting == "GIT_ALLOW_PROTOCOL=none"
		})
	}
	return fetching.OpenReader(ctx)
}

// OpenReader starts a Reader.
func (r *Repository) OpenReader(ctx context.Context) (Reader, error) {
	b, err := r.startBatch(ctx, "--batch")
	return Reader{b, r.Format}, err
}

// Request asks for an object that Next will later be called for.
func (r Reader) Request(id ID) { r.ask(id.String()) }

// Next returns the oldest object that was requested, which must be id. Its body
// must be read to the end before the next call.
func (r Reader) Next(id ID) (*Object, error) {
	h, err := r.header()
	switch {
	case err != nil:
		return nil, fmt.Errorf("reading object %s: %w", id, err)
	case h.Type == 0:
		return nil, fmt.Errorf("%w %s", ErrMissing, id)
	case h.ID != id:
		return nil, fmt.Errorf("git cat-file gave %s when asked for %s", h.ID, id)
	}
	return &Object{Header: h, source: r.batch, left: h.Size, hasher: r.format.NewHasher(h.Type, h.Size)}, nil
}

// Read returns a whole object. No request may be waiting.
func (r Reader) Read(id ID) (Type, []byte, error) {
	r.Request(id)
	object, err := r.Next(id)
	if err != nil {
		return 0, nil, err
	}
	body, err := object.ReadAll()
	return object.Type, body, err
}

// Object is an object whose body is being read.
type Object struct {
	Header
	source *batch
	left   int64
	hasher Hasher
	end    error
}

// Read returns io.EOF only once the body has proved to match the id.
func (o *Object) Read(p []byte) (int, error) {
	if o.left == 0 {
		if o.end == nil {
			o.end = o.check()
		}
		return 0, o.end
	}
	n, err := o.source.answers.Read(p[:min(int64(len(p)), o.left)])
	_, _ = o.hasher.Write(p[:n])
	if o.left -= int64(n); err != nil {
		return n, fmt.Errorf("reading object %s: %w", o.ID, o.source.broken())
	}
	return n, nil
}

func (o *Object) check() error {
	if _, err := o.source.answers.Discard(1); err != nil {
		return o.source.broken()
	}
	if actual := o.hasher.ID(); actual != o.ID {
		return damagedf("the bytes of %s %s hash to %s", o.Type, o.ID, actual)
	}
	return io.EOF
}

// ReadAll returns the body.
func (o *Object) ReadAll() ([]byte, error) {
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
