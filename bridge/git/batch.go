package git

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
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
	p := r.command(ctx, "-c", "core.bigFileThreshold=4m", "cat-file", mode)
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
