package workdir

import (
	"bufio"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"sync"

	"github.com/lorebridge/lorebridge/core/progress"
	"github.com/lorebridge/lorebridge/core/revision"
	"github.com/lorebridge/lorebridge/core/storage"
)

// Writer carries out checked plans.
type Writer struct {
	*Dir
	// Content returns the store from which to read a file.
	Content func(revision.Node) storage.Immutable
	// Temp is a directory for this writer alone, on the same file system.
	Temp     string
	Progress progress.Func
	// Durable waits until each file's content is on the disk.
	Durable bool
}

// Prepare fetches and writes all new content beside the working tree, and changes
// nothing in it.
func (w Writer) Prepare(ctx context.Context, p *Plan) error {
	if err := errors.Join(os.RemoveAll(w.Temp), os.MkdirAll(w.Temp, 0o777)); err != nil {
		return err
	}
	return w.writeAll(ctx, p.doing(write), p.earlierVersions(), func(i int, s *step) string {
		s.temp = filepath.Join(w.Temp, strconv.Itoa(i))
		return s.temp
	})
}

// Fill is Prepare and Apply for a directory that was empty, where there is nothing to keep.
func (w Writer) Fill(ctx context.Context, p *Plan) error {
	for _, s := range p.doing(makeDir) {
		if err := w.makeDirs(s.Path); err != nil {
			return err
		}
	}
	files, links := w.splitLinks(p.doing(write))
	err := w.writeAll(ctx, files, nil, func(_ int, s *step) string { return w.Abs(s.Path) })
	if err != nil {
		return err
	}
	rest := &Plan{steps: map[string]*step{}}
	for _, s := range links {
		rest.steps[s.Path] = s
	}
	if err := w.Prepare(ctx, rest); err != nil {
		return err
	}
	return errors.Join(w.Apply(rest)...)
}

func (p *Plan) doing(actions ...action) (steps []*step) {
	for _, s := range p.inOrder() {
		if slices.Contains(actions, s.action) {
			steps = append(steps, s)
		}
	}
	return steps
}

func (w Writer) isLink(s *step) bool {
	return w.Symlinks && revision.KindOf(s.node.Address.Context) == revision.Symlink
}

func (w Writer) splitLinks(steps []*step) (files, links []*step) {
	for _, s := range steps {
		if w.isLink(s) {
			links = append(links, s)
		} else {
			files = append(files, s)
		}
	}
	return files, links
}

func (w Writer) writeAll(ctx context.Context, steps []*step, earlier map[storage.ID]*step, place func(int, *step) string) error {
	if len(steps) == 0 {
		return nil
	}
	var mu sync.Mutex
	meter := w.Progress.Start("Writing files", len(steps))
	return w.eachFetched(ctx, steps, earlier, func(ctx context.Context, i int) error {
		s := steps[i]
		store, release := w.reusing(ctx, w.Content(s.node), earlier[s.node.Address.Context])
		defer release()
		if err := w.writeFile(ctx, store, s, place(i, s), meter.Shared(&mu)); err != nil {
			return fmt.Errorf("%s: %w", s.Path, err)
		}
		mu.Lock()
		defer mu.Unlock()
		meter.Step()
		return context.Cause(ctx)
	})
}

func (w Writer) noteWritten(s *step) {
	if written, _ := w.StatBelow(s.Path); written.IsFile() {
		w.Stats.Add(s.Path, written.Info, s.node.Address.Hash)
	}
}

// writeFile creates a file that must not exist, so it cannot be led astray by a link.
func (w Writer) writeFile(ctx context.Context, store storage.Immutable, s *step, name string, watcher io.Writer) (err error) {
	if w.isLink(s) && s.node.Size <= uint64(maxLinkTarget()) {
		if target, err := storage.ReadAll(ctx, store, s.node.Address, maxLinkTarget()); err != nil {
			return err
		} else if canBeTarget(target) {
			return os.Symlink(filepath.FromSlash(string(target)), name)
		}
	}
	content, err := storage.Open(ctx, store, s.node.Address)
	if err != nil {
		return err
	}
	release, err := w.admit(ctx, content.Size())
	if err != nil {
		return err
	}
	defer release()
	permissions := fs.FileMode(0o666)
	if s.mode&revision.ModeExecutable != 0 {
		permissions = 0o777
	}
	file, err := os.OpenFile(name, os.O_WRONLY|os.O_CREATE|os.O_EXCL|unpolled, permissions)
	if err != nil {
		return err
	}
	defer func() {
		if err = cmp.Or(err, file.Close()); err != nil {
			_ = os.Remove(name)
		}
	}()
	out := writeBuffers.Get().(*bufio.Writer)
	defer writeBuffers.Put(out)
	out.Reset(file)
	if err = content.WriteRange(ctx, io.MultiWriter(out, watcher), 0, content.Size()); err == nil {
		err = out.Flush()
	}
	if err == nil && w.Durable {
		err = file.Sync()
	}
	if err == nil && s.temp == "" {
		if info, err := file.Stat(); err == nil {
			w.Stats.Add(s.Path, info, s.node.Address.Hash)
		}
	}
	return err
}

// Large writes at round offsets cost the system less than leaves as they come.
var writeBuffers = sync.Pool{New: func() any { return bufio.NewWriterSize(nil, 512<<10) }}
