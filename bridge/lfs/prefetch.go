package lfs

import (
	"context"
	"errors"
	"io"
	"os"
	"slices"
	"sync"
)

// Bounds on what is downloaded before it is opened.
const (
	aheadObjects = 64
	aheadBytes   = 512 << 20
	// maxStaged is the size above which an object goes straight to its reader.
	maxStaged = aheadBytes / 4
)

// downloads fetches the objects that are expected after each one that is opened, in
// parallel, into temporary files.
type downloads struct {
	links *links
	ctx   context.Context
	stop  func()
	// slots holds a token for each download that runs ahead.
	slots   chan struct{}
	running sync.WaitGroup

	mu sync.Mutex
	// ahead holds what was started and not yet opened, oldest first.
	ahead  []*staged
	opened map[Pointer]bool
}

// staged is an object in a temporary file.
type staged struct {
	Pointer
	cancel func()
	// wanted is closed when a reader waits, and done when file or err is set.
	wanted, done chan struct{}
	file         *os.File
	err          error
}

func newDownloads(ctx context.Context, links *links) *downloads {
	d := &downloads{links: links, slots: make(chan struct{}, links.transfers), opened: map[Pointer]bool{}}
	d.ctx, d.stop = context.WithCancel(context.WithoutCancel(ctx))
	return d
}

func (d *downloads) close() {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.stop()
	for _, s := range d.ahead {
		d.drop(s)
	}
	d.ahead = nil
	d.running.Wait()
}

func (d *downloads) open(ctx context.Context, p Pointer) (io.ReadCloser, error) {
	s := d.claim(p)
	if s == nil {
		return d.links.download(ctx, p)
	}
	select {
	case <-s.done:
	case <-ctx.Done():
		s.discard()
		return nil, context.Cause(ctx)
	}
	if s.err != nil {
		s.discard()
		return nil, s.err
	}
	return readCloser{io.NewSectionReader(s.file, 0, p.Size), func() error { s.discard(); return nil }}, nil
}

// claim returns the download of an object, or nil if it is too large to stage, and starts those that follow.
func (d *downloads) claim(p Pointer) (s *staged) {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.opened[p] = true
	if i := d.indexOf(p); i >= 0 {
		s = d.ahead[i]
		d.ahead = slices.Delete(d.ahead, i, i+1)
	} else if p.Size <= maxStaged {
		s = d.start(p)
	}
	if s != nil {
		close(s.wanted)
	}
	d.lookAhead(p)
	return s
}

func (d *downloads) indexOf(p Pointer) int {
	return slices.IndexFunc(d.ahead, func(s *staged) bool { return s.Pointer == p })
}

// lookAhead uses half of the room for what follows p. The rest keeps what was passed over,
// since objects are opened only roughly in order, until newer downloads push it out.
func (d *downloads) lookAhead(p Pointer) {
	var next []Pointer
	var bytes int64
	for _, other := range d.links.around(p, 0, 2*aheadObjects) {
		if d.opened[other] || other.Size > maxStaged {
			continue
		}
		if bytes += other.Size; bytes > aheadBytes/2 || len(next) == aheadObjects/2 {
			break
		}
		if next = append(next, other); d.indexOf(other) < 0 {
			d.ahead = append(d.ahead, d.start(other))
		}
	}
	count, bytes := len(d.ahead), 0
	for _, s := range d.ahead {
		bytes += s.Size
	}
	d.ahead = slices.DeleteFunc(d.ahead, func(s *staged) bool {
		if count <= aheadObjects && bytes <= aheadBytes || slices.Contains(next, s.Pointer) {
			return false
		}
		count, bytes = count-1, bytes-s.Size
		d.drop(s)
		return true
	})
}

func (d *downloads) drop(s *staged) { d.running.Go(s.discard) }

func (d *downloads) start(p Pointer) *staged {
	ctx, cancel := context.WithCancel(d.ctx)
	s := &staged{Pointer: p, cancel: cancel, wanted: make(chan struct{}), done: make(chan struct{})}
	d.running.Go(func() {
		defer close(s.done)
		select {
		case d.slots <- struct{}{}:
			defer func() { <-d.slots }()
		case <-s.wanted:
		case <-ctx.Done():
		}
		if s.file, s.err = os.CreateTemp("", "lorebridge-lfs-"); s.err != nil {
			return
		}
		// Where the system allows it, the file needs no name, and even a kill leaves nothing.
		_ = os.Remove(s.file.Name())
		// The fault may have been on the way.
		if s.err = s.fill(ctx, d.links); errors.Is(s.err, ErrWrong) {
			s.err = s.fill(ctx, d.links)
		}
	})
	return s
}

func (s *staged) fill(ctx context.Context, links *links) error {
	content, err := links.download(ctx, s.Pointer)
	if err != nil {
		return err
	}
	defer func() { _ = content.Close() }()
	_, err = io.Copy(io.NewOffsetWriter(s.file, 0), content)
	return err
}

func (s *staged) discard() {
	s.cancel()
	if <-s.done; s.file != nil {
		_, _ = s.file.Close(), os.Remove(s.file.Name())
	}
}
