package git

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"slices"
	"sync"

	"github.com/lorebridge/lorebridge/bridge/git/internal/odb"
)

const (
	// The objects that are read and not yet taken weigh a share of those before them, within bounds.
	minAhead, maxAhead = 1 << 20, 16 << 20
	aheadDivisor       = 128
	objectOverhead     = 1 << 10
	baseCacheSize      = 96 << 20
)

// Reader reads objects, and checks each against its id. It reads the repository's files
// itself, and asks Git for whatever it cannot get that way. One goroutine may call
// Request while another calls Next.
type Reader struct{ *reader }

type reader struct {
	ctx     context.Context
	format  Format
	files   func() *odb.DB
	git     func() (*batch, error)
	another func() Reader
	working sync.WaitGroup
	// usedFiles and usedGit say which of the two were started, and stream is the last
	// large object that was opened.
	usedFiles, usedGit bool
	stream             io.Closer

	mu      sync.Mutex
	changed sync.Cond
	// Requests pass from waiting to ready, whose weight is in bytes.
	waiting             []ID
	ready               []found
	weight, passed      int64
	isReading, isClosed bool
}

// found is an object from the files or, if its type is zero, one that Git was asked for.
type found struct {
	id ID
	odb.Object
}

func (f found) weight() int64 { return int64(len(f.Body)) + objectOverhead }

// OpenFetchingReader starts a Reader that, in the repository for which Git started this
// process, gets what a partial clone lacks from its remote.
func (r *Repository) OpenFetchingReader(ctx context.Context) Reader {
	fetching := *r
	if isCurrent := r.dir == ""; isCurrent {
		fetching.env = slices.DeleteFunc(slices.Clone(r.env), func(setting string) bool {
			return setting == "GIT_NO_LAZY_FETCH=1" || setting == "GIT_ALLOW_PROTOCOL=none"
		})
	}
	return fetching.OpenReader(ctx)
}

// OpenReader starts a Reader.
func (r *Repository) OpenReader(ctx context.Context) Reader {
	opened := &reader{ctx: ctx, format: r.Format, another: func() Reader { return r.OpenReader(ctx) }}
	opened.changed.L = &opened.mu
	opened.files = sync.OnceValue(func() *odb.DB {
		opened.usedFiles = true
		return odb.Open(r.objectsDir, r.Format.Size(), baseCacheSize)
	})
	opened.git = sync.OnceValues(func() (*batch, error) {
		b, err := r.startBatch(ctx, "--batch")
		opened.usedGit = err == nil
		return b, err
	})
	return Reader{opened}
}

// Close drops the objects that were not taken.
func (r Reader) Close() {
	r.mu.Lock()
	r.isClosed = true
	r.changed.Broadcast()
	r.mu.Unlock()
	r.working.Wait()
	if r.closeStream(); r.usedFiles {
		r.files().Close()
	}
	if r.usedGit {
		b, _ := r.git()
		b.Close()
	}
}

func (r *reader) closeStream() {
	if r.stream != nil {
		_, r.stream = r.stream.Close(), nil
	}
}

// Request asks for an object that Next will later be called for. It never waits.
func (r Reader) Request(id ID) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.waiting = append(r.waiting, id)
	r.resume()
}

func (r *reader) limit() int64 { return min(minAhead+r.passed/aheadDivisor, maxAhead) }

// resume starts reading ahead if there is room for a good stretch of it. The caller holds mu.
func (r *reader) resume() {
	if !r.isReading && !r.isClosed && len(r.waiting) > 0 && r.weight <= r.limit()*3/4 {
		r.isReading = true
		r.working.Go(r.readAhead)
	}
}

func (r *reader) readAhead() {
	r.mu.Lock()
	defer r.mu.Unlock()
	for len(r.waiting) > 0 && r.weight < r.limit() && !r.isClosed {
		id := r.waiting[0]
		r.waiting = r.waiting[1:]
		r.mu.Unlock()
		next := r.find(id)
		r.mu.Lock()
		r.ready, r.weight = append(r.ready, next), r.weight+next.weight()
		r.changed.Broadcast()
	}
	r.isReading = false
}

func (r *reader) find(id ID) found {
	if len(id.Bytes()) == r.format.Size() {
		object, ok := r.files().Read(id.Bytes())
		if ok && (object.Open != nil || r.format.Sum(Type(object.Type), object.Body) == id) {
			return found{id, object}
		}
	}
	if b, err := r.git(); err == nil {
		b.ask(id.String())
	}
	return found{id: id}
}

// Next returns the oldest object that was requested, which must be id. Its body
// must be read to the end before the next call.
func (r Reader) Next(id ID) (*Object, error) {
	r.mu.Lock()
	for len(r.ready) == 0 && r.isReading {
		r.changed.Wait()
	}
	var next found
	if len(r.ready) > 0 {
		next, r.ready[0], r.ready = r.ready[0], found{}, r.ready[1:]
		r.weight, r.passed = r.weight-next.weight(), r.passed+next.weight()
		r.resume()
	}
	r.mu.Unlock()
	if next.id != id || id.IsZero() {
		return nil, fmt.Errorf("object %s was not the next one requested", id)
	}
	return r.open(next)
}

// Read returns a whole object, which must not be changed. No request may be waiting.
func (r Reader) Read(id ID) (Type, []byte, error) {
	object, err := r.open(r.find(id))
	if err != nil {
		return 0, nil, err
	}
	body, err := object.ReadAll()
	return object.Type, body, err
}

func (r *reader) open(f found) (*Object, error) {
	header := Header{f.id, Type(f.Type), f.Size}
	switch r.closeStream(); {
	case r.ctx.Err() != nil:
		return nil, context.Cause(r.ctx)
	case f.Type == 0:
		return r.answer(f.id)
	case f.Open == nil:
		return &Object{Header: header, checked: f.Body}, nil
	}
	stream, err := f.Open()
	if errors.Is(err, fs.ErrNotExist) {
		// Git has packed it since it was found.
		again := r.another()
		r.stream = closer(again.Close)
		return again.open(again.find(f.id))
	} else if err != nil {
		return nil, fmt.Errorf("reading object %s: %w", f.id, err)
	}
	r.stream = stream
	return r.streamed(header, fileBody{r.ctx, stream}), nil
}

type closer func()

func (c closer) Close() error {
	c()
	return nil
}

// answer takes Git's next answer.
func (r *reader) answer(id ID) (*Object, error) {
	var h Header
	b, err := r.git()
	if err == nil {
		h, err = b.header()
	}
	switch {
	case err != nil:
		return nil, fmt.Errorf("reading object %s: %w", id, err)
	case h.Type == 0:
		return nil, fmt.Errorf("%w %s", ErrMissing, id)
	case h.ID != id:
		return nil, fmt.Errorf("git cat-file gave %s when asked for %s", h.ID, id)
	}
	return r.streamed(h, answerBody{b}), nil
}

func (r *reader) streamed(h Header, source body) *Object {
	return &Object{Header: h, source: source, left: h.Size, hasher: r.format.NewHasher(h.Type, h.Size)}
}
